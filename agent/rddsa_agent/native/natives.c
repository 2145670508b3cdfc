/* Noticing that the application has native code. That may keep threads of its own, which no snapshot shows until they
 * attach themselves, and which may then call any method. */
#include "agent.h"

#include <stdatomic.h>

jmethodID load_library;
static atomic_bool is_seen;

bool has_native_code(void) { return is_seen; }
void note_upcalls(void) { is_seen = true; }

/* The JDK calls this method only for a library whose file it has found. */
void watch_native_libraries(JNIEnv *jni) {
    jclass libraries = (*jni)->FindClass(jni, "jdk/internal/loader/NativeLibraries");
    const char *descriptor = "(Ljava/lang/Class;Ljava/lang/String;Z)Ljdk/internal/loader/NativeLibrary;";
    load_library = libraries ? (*jni)->GetMethodID(jni, libraries, "loadLibrary", descriptor) : NULL;
    (*jni)->ExceptionClear(jni);
    if (!load_library || (*jvmti)->SetBreakpoint(jvmti, load_library, 0)) is_seen = true;
}

void on_load_library(JNIEnv *jni, jthread thread) {
    jclass caller = NULL;
    char *signature = NULL;
    if ((*jvmti)->GetLocalObject(jvmti, thread, 0, 1, &caller) || !caller
        || (*jvmti)->GetClassSignature(jvmti, caller, &signature, NULL) || loader_of(jni, caller, signature) != LOADER_JDK)
        is_seen = true;
    release(signature);
}
