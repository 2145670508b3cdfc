/* Following the main thread from outside the launcher: when it enters `main`, with what, and how it ends.
 *
 * Until then, each method that could be the program's `main` has a breakpoint. So has `printStackTrace`, which the
 * launcher calls when the main class fails to initialise. */
#include "agent.h"

#include <stdatomic.h>
#include <string.h>

enum { MAX_CANDIDATES = 64, MAX_LAUNCHER_FRAMES = 16, ACC_STATIC = 0x0008 };

jthread main_thread;
static jmethodID print_trace, candidates[MAX_CANDIDATES];
static atomic_size_t candidate_count;
static atomic_bool is_entered;
static _Atomic MainState state = MAIN_PENDING;
static _Atomic jweak arguments;
static char *_Atomic snapshot;

MainState main_state(void) { return state; }
const char *launch_snapshot(void) { return snapshot; }
jobject main_arguments(JNIEnv *jni) { return arguments ? (*jni)->NewLocalRef(jni, arguments) : NULL; }

void put_launch(Text *text) {
    put(text, "{\"state\":%d,\"is_loaded\":%d,\"is_entered\":%d}", state, candidate_count > 0, is_entered);
}

void follow_launch(JNIEnv *jni, jthread thread) {
    main_thread = (*jni)->NewGlobalRef(jni, thread);
    (*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, JVMTI_EVENT_THREAD_END, thread);
    print_trace = (*jni)->GetMethodID(jni, (*jni)->FindClass(jni, "java/lang/Throwable"), "printStackTrace", "()V");
    if (print_trace) (*jvmti)->SetBreakpoint(jvmti, print_trace, 0);
    /* An earlier agent, or an ahead-of-time cache, may have brought the main class already. */
    jint count = 0;
    jclass *mirrors = NULL;
    if ((*jni)->PushLocalFrame(jni, 65536)) return;
    if (!(*jvmti)->GetLoadedClasses(jvmti, &count, &mirrors))
        for (jint i = 0; i < count; i++)
            if (loader_of(jni, mirrors[i], "") != LOADER_JDK) on_launch_class(jni, thread, mirrors[i]);
    release(mirrors);
    (*jni)->PopLocalFrame(jni, NULL);
}

static bool is_launching(JNIEnv *jni, jthread thread) {
    return !is_entered && (*jni)->IsSameObject(jni, thread, main_thread);
}

void on_launch_class(JNIEnv *jni, jthread thread, jclass mirror) {
    jint count = 0;
    jmethodID *methods = NULL;
    if (!is_launching(jni, thread) || (*jvmti)->GetClassMethods(jvmti, mirror, &count, &methods)) return;
    for (jint i = 0; i < count && candidate_count < MAX_CANDIDATES; i++) {
        char *name = NULL, *descriptor = NULL;
        if (!(*jvmti)->GetMethodName(jvmti, methods[i], &name, &descriptor, NULL) && !strcmp(name, "main")
            && (!strcmp(descriptor, "([Ljava/lang/String;)V") || !strcmp(descriptor, "()V"))
            && !(*jvmti)->SetBreakpoint(jvmti, methods[i], 0)) {
            candidates[candidate_count++] = methods[i];
            (*jni)->NewGlobalRef(jni, mirror); /* the method's id must stay valid until its breakpoint is cleared */
        }
        if (name && !strcmp(name, "agentmain")) note_java_agent();
        release(name), release(descriptor);
    }
    release(methods);
}

/* The launcher calls by JNI, or for a source file by reflection. Either way no application code is below. */
static bool is_called_by_launcher(JNIEnv *jni, jthread thread) {
    jvmtiFrameInfo frames[MAX_LAUNCHER_FRAMES];
    jint count = 0;
    bool is_jdk = !(*jvmti)->GetStackTrace(jvmti, thread, 0, MAX_LAUNCHER_FRAMES, frames, &count) && count < MAX_LAUNCHER_FRAMES;
    for (jint depth = 1; depth < count && is_jdk; depth++) {
        jclass mirror = NULL;
        is_jdk = !(*jvmti)->GetMethodDeclaringClass(jvmti, frames[depth].method, &mirror) && loader_of(jni, mirror, "") == LOADER_JDK;
        (*jni)->DeleteLocalRef(jni, mirror);
    }
    return is_jdk;
}

static void enter_main(JNIEnv *jni, jthread thread, jmethodID main) {
    jint access = 0;
    jobject array = NULL;
    if (!(*jvmti)->GetMethodModifiers(jvmti, main, &access)
        && !(*jvmti)->GetLocalObject(jvmti, thread, 0, !(access & ACC_STATIC), &array) && array)
        arguments = (*jni)->NewWeakGlobalRef(jni, array);
    /* A method with a breakpoint is never compiled. */
    for (size_t i = 0; i < candidate_count; i++) (*jvmti)->ClearBreakpoint(jvmti, candidates[i], 0);
    (*jvmti)->ClearBreakpoint(jvmti, print_trace, 0);
    snapshot = take_snapshot(jni);
    is_entered = true;
}

void on_launch_breakpoint(JNIEnv *jni, jthread thread, jmethodID method) {
    jint depth = 0;
    if (!is_launching(jni, thread)) return;
    if (method != print_trace) {
        if (is_called_by_launcher(jni, thread)) enter_main(jni, thread, method);
    } else if (!(*jvmti)->GetFrameCount(jvmti, thread, &depth) && depth == 1) {
        state = MAIN_FAILED;
        report_uncaught(jni, thread, 0);
    }
}

void note_uncaught(JNIEnv *jni, jthread thread) {
    if ((*jni)->IsSameObject(jni, thread, main_thread)) state = MAIN_FAILED;
}

void JNICALL on_thread_end(jvmtiEnv *env, JNIEnv *jni, jthread thread) {
    (void)env, (void)jni, (void)thread;
    if (state == MAIN_PENDING) state = candidate_count && !is_entered ? MAIN_FAILED : MAIN_RETURNED;
}
