/* Loading into the JVM: capabilities that can only be had now, and the class path. */
#include "agent.h"

#include <string.h>

JavaVM *vm;
jvmtiEnv *jvmti, *class_tags;
bool is_audited;
static char *class_path;

void release(void *jvmti_memory) { (*jvmti)->Deallocate(jvmti, jvmti_memory); }

/* JPype swaps the system class loader when a class path is not ASCII, so it is never told the real one. */
EXPORT void rddsa_set_class_path(const char *path) { class_path = strdup(path); }

EXPORT jint JNICALL Agent_OnLoad(JavaVM *java_vm, char *options, void *reserved) {
    (void)reserved;
    is_audited = options && !strcmp(options, "audit");
    vm = java_vm;
    jvmtiCapabilities tags = {.can_tag_objects = 1};
    jvmtiCapabilities all = {
        .can_tag_objects = 1,
        .can_suspend = 1,
        .can_access_local_variables = 1,
        .can_get_bytecodes = 1,
        .can_get_constant_pool = 1,
        .can_generate_breakpoint_events = 1,
        .can_generate_exception_events = is_audited,
#ifdef JNI_VERSION_21
        .can_support_virtual_threads = 1,
#endif
    };
    jvmtiEventCallbacks callbacks = {.Breakpoint = on_uncaught, .Exception = on_exception};
    bool failed = (*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION)
        || (*vm)->GetEnv(vm, (void **)&class_tags, JVMTI_VERSION_11)
        || (*jvmti)->AddCapabilities(jvmti, &all)
        || (*class_tags)->AddCapabilities(class_tags, &tags)
        || (*jvmti)->SetEventCallbacks(jvmti, &callbacks, sizeof callbacks)
        || !class_path
        || (*jvmti)->SetSystemProperty(jvmti, "java.class.path", class_path);
    return failed ? JNI_ERR : JNI_OK;
}
