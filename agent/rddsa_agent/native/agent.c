/* Loading into the JVM: the capabilities that can only be had now, and who gets which event. */
#include "agent.h"

#include <string.h>
#include <time.h>

JavaVM *vm;
jvmtiEnv *jvmti, *class_tags;

void release(void *jvmti_memory) { (*jvmti)->Deallocate(jvmti, jvmti_memory); }

void listen_to(jvmtiEvent event, bool is_on) {
    (*jvmti)->SetEventNotificationMode(jvmti, is_on ? JVMTI_ENABLE : JVMTI_DISABLE, event, NULL);
}

long long now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

/* The program sees no agent thread among its own. It joins the system's group, so that main's counts stay as they are. */
bool start_agent_thread(JNIEnv *jni, const char *name, jvmtiStartFunction run) {
    jint count = 0;
    jthreadGroup *groups = NULL;
    jthread thread = NULL;
    jclass class = (*jni)->FindClass(jni, "java/lang/Thread");
    jmethodID make = (*jni)->GetMethodID(jni, class, "<init>", "(Ljava/lang/ThreadGroup;Ljava/lang/String;)V");
    if (make && !(*jvmti)->GetTopThreadGroups(jvmti, &count, &groups) && count)
        thread = (*jni)->NewObject(jni, class, make, groups[0], (*jni)->NewStringUTF(jni, name));
    release(groups);
    (*jni)->ExceptionClear(jni);
    if (!thread) return false;
    add_own_thread((*jni)->NewGlobalRef(jni, thread));
    return !(*jvmti)->RunAgentThread(jvmti, thread, run, NULL, JVMTI_THREAD_NORM_PRIORITY);
}

static void JNICALL on_start(jvmtiEnv *env, JNIEnv *jni, jthread thread) {
    (void)env;
    if (start_loaders(jni)) {
        start_spool();
        count_critical_regions();
        watch_uncaught(jni);
        watch_native_libraries(jni);
        follow_launch(jni, thread);
        listen_to(JVMTI_EVENT_CLASS_PREPARE, true);
        listen_to(JVMTI_EVENT_BREAKPOINT, true);
        listen_to(JVMTI_EVENT_THREAD_START, true);
        if (settings.is_audited) listen_to(JVMTI_EVENT_EXCEPTION, true);
        if (start_agent_thread(jni, "rddsa guard", guard_pauses)) start_agent_thread(jni, "rddsa snapshot", answer_requests);
    }
    (*jni)->ExceptionClear(jni);
}

static void JNICALL on_death(jvmtiEnv *env, JNIEnv *jni) {
    (void)env, (void)jni;
    end_snapshots();
}

static void JNICALL on_prepare(jvmtiEnv *env, JNIEnv *jni, jthread thread, jclass mirror) {
    char *signature = NULL;
    if ((*env)->GetClassSignature(env, mirror, &signature, NULL)) {
        note_new_root(jni, mirror);
        return;
    }
    Loader loader = loader_of(jni, mirror, signature);
    if (is_root_class(loader, signature)) note_new_root(jni, mirror);
    if (loader != LOADER_JDK) on_launch_class(jni, thread, mirror);
    if (!strcmp(signature, "Lsun/instrument/TransformerManager;")) note_java_agent();
    if (!strcmp(signature, "Ljdk/internal/foreign/abi/UpcallStubs;")) note_upcalls();
    release(signature);
}

static void JNICALL on_breakpoint(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID method, jlocation location) {
    (void)env, (void)location;
    if (method == dispatch_uncaught) {
        note_uncaught(jni, thread);
        report_uncaught(jni, thread, 1);
    } else if (method == load_library) {
        on_load_library(jni, thread);
    } else {
        on_launch_breakpoint(jni, thread, method);
    }
}

static bool ask_for_events(void) {
    jvmtiCapabilities tags = {.can_tag_objects = 1};
    jvmtiCapabilities all = {
        .can_tag_objects = 1,
        .can_suspend = 1,
        .can_access_local_variables = 1,
        .can_get_bytecodes = 1,
        .can_get_constant_pool = 1,
        .can_generate_breakpoint_events = 1,
        .can_generate_exception_events = settings.is_audited,
#ifdef JNI_VERSION_21
        .can_support_virtual_threads = 1,
#endif
    };
    jvmtiEventCallbacks callbacks = {
        .VMInit = on_start,
        .VMDeath = on_death,
        .ThreadStart = hold_new_thread,
        .ThreadEnd = on_thread_end,
        .ClassPrepare = on_prepare,
        .Breakpoint = on_breakpoint,
        .Exception = on_exception,
    };
    return !(*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION)
        && !(*vm)->GetEnv(vm, (void **)&class_tags, JVMTI_VERSION_11)
        && !(*jvmti)->AddCapabilities(jvmti, &all)
        && !(*class_tags)->AddCapabilities(class_tags, &tags)
        && !(*jvmti)->SetEventCallbacks(jvmti, &callbacks, sizeof callbacks)
        && !(*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, JVMTI_EVENT_VM_DEATH, NULL)
        && !(*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, JVMTI_EVENT_VM_INIT, NULL);
}

/* Never fails: the program is to run whatever happens to us. A JVM that the program starts with a copy of its own
 * options finds no settings, and is left alone. */
EXPORT jint JNICALL Agent_OnLoad(JavaVM *java_vm, char *options, void *reserved) {
    (void)reserved;
    if (vm || !options || !read_settings(options)) return JNI_OK;
    vm = java_vm;
    if (!ask_for_events())
        fputs("rddsa: the JVM will not let us suspend its threads (another agent has that right), so the program runs unwatched\n", stderr);
    else if (!start_reporter())
        fputs("rddsa: cannot start the reporter, so the program runs unwatched\n", stderr);
    if (jvmti && settings.class_path) (*jvmti)->SetSystemProperty(jvmti, "java.class.path", settings.class_path);
    return JNI_OK;
}
