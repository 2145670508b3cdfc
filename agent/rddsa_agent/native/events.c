/* Telling the analyst what really happened: uncaught exceptions and the exit status. Never blocks the program. */
#include "agent.h"

#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MAX_TRACE = 64, FAREWELL_MS = 500 };

static int channel = -1;
static pid_t host;
static atomic_bool is_exiting;

EXPORT int rddsa_is_exiting(void) { return is_exiting; }

bool send_event(Text *text) {
    bool sent = !text->failed && send(channel, text->data, text->length - 1, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
    free(text->data);
    return sent;
}

/* System.exit never returns to Python. The analyst closes its end once the log is complete. */
static void report_exit(int status, void *unused) {
    (void)unused;
    if (getpid() != host) return;
    is_exiting = true;
    Text text = {0};
    put(&text, "{\"exit\":%d},", status & 0xff);
    if (send_event(&text)) poll(&(struct pollfd){.fd = channel, .events = POLLIN}, 1, FAREWELL_MS);
}

EXPORT void rddsa_report_to(int packet_socket) {
    channel = packet_socket;
    host = getpid();
    on_exit(report_exit, NULL);
}

static void put_trace(Text *text, JNIEnv *jni, jobject exception) {
    jclass throwable = (*jni)->FindClass(jni, "java/lang/Throwable");
    jclass element = throwable ? (*jni)->FindClass(jni, "java/lang/StackTraceElement") : NULL;
    if (!element) return;
    /* Not virtual: an override would be application code that plain java does not run here. */
    jmethodID get_trace = (*jni)->GetMethodID(jni, throwable, "getStackTrace", "()[Ljava/lang/StackTraceElement;");
    jobjectArray trace = (*jni)->CallNonvirtualObjectMethod(jni, exception, throwable, get_trace);
    if ((*jni)->ExceptionCheck(jni)) return;
    for (jsize i = 0; i < (*jni)->GetArrayLength(jni, trace) && i < MAX_TRACE; i++) {
        jobject frame = (*jni)->GetObjectArrayElement(jni, trace, i);
        put(text, "[");
        for (const char *const *name = (const char *const[]){"moduleName", "declaringClass", "methodName", "fileName", NULL}; *name; name++) {
            jfieldID field = (*jni)->GetFieldID(jni, element, *name, "Ljava/lang/String;");
            put_string(text, jni, (*jni)->GetObjectField(jni, frame, field));
            put(text, ",");
        }
        put(text, "%d],", (*jni)->GetIntField(jni, frame, (*jni)->GetFieldID(jni, element, "lineNumber", "I")));
    }
}

static bool is_instance(JNIEnv *jni, jobject object, const char *name) {
    jclass class = (*jni)->FindClass(jni, name);
    return class && (*jni)->IsInstanceOf(jni, object, class);
}

bool is_unchecked(JNIEnv *jni, jobject exception) {
    return is_instance(jni, exception, "java/lang/RuntimeException") || is_instance(jni, exception, "java/lang/Error");
}

/* An exception that leaves a static initialiser arrives wrapped. */
static jobject unwrapped(JNIEnv *jni, jobject exception) {
    if (!is_instance(jni, exception, "java/lang/ExceptionInInitializerError")) return exception;
    jfieldID field = (*jni)->GetFieldID(jni, (*jni)->FindClass(jni, "java/lang/Throwable"), "cause", "Ljava/lang/Throwable;");
    jobject cause = (*jni)->GetObjectField(jni, exception, field);
    return cause ? cause : exception;
}

void JNICALL on_uncaught(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID method, jlocation location) {
    (void)method, (void)location;
    jobject exception = NULL;
    char *signature = NULL;
    if (!(*jni)->PushLocalFrame(jni, 8 * MAX_TRACE)) {
        if (!(*env)->GetLocalObject(env, thread, 0, 1, &exception) && exception && (exception = unwrapped(jni, exception))
            && !(*env)->GetClassSignature(env, (*jni)->GetObjectClass(jni, exception), &signature, NULL)) {
            Text text = {0};
            put(&text, "{\"uncaught\":");
            put_name(&text, signature);
            put(&text, ",\"unchecked\":%d,\"trace\":[", is_unchecked(jni, exception));
            put_trace(&text, jni, exception);
            close_with(&text, ']');
            close_with(&text, '}');
            send_event(&text);
        }
        release(signature);
        (*jni)->PopLocalFrame(jni, NULL);
    }
    (*jni)->ExceptionClear(jni);
}

/* A breakpoint where the JVM hands over an uncaught exception. JVMTI's Exception event would slow every throw. */
void watch_uncaught(JNIEnv *jni) {
    jclass thread = (*jni)->FindClass(jni, "java/lang/Thread");
    jmethodID dispatch = (*jni)->GetMethodID(jni, thread, "dispatchUncaughtException", "(Ljava/lang/Throwable;)V");
    if (dispatch && !(*jvmti)->SetBreakpoint(jvmti, dispatch, 0))
        (*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, JVMTI_EVENT_BREAKPOINT, NULL);
    if (is_audited) (*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, JVMTI_EVENT_EXCEPTION, NULL);
    (*jni)->ExceptionClear(jni);
}
