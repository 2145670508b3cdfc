/* Telling the reporter of exceptions that end a thread. */
#include "agent.h"

enum { MAX_TRACE = 64 };

jmethodID dispatch_uncaught;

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
        if ((*jni)->ExceptionCheck(jni)) return;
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

/* The exception is in that slot of the thread's top frame. */
void report_uncaught(JNIEnv *jni, jthread thread, int slot) {
    jobject exception = NULL;
    char *signature = NULL;
    if (!(*jni)->PushLocalFrame(jni, 8 * MAX_TRACE)) {
        if (!(*jvmti)->GetLocalObject(jvmti, thread, 0, slot, &exception) && exception && (exception = unwrapped(jni, exception))
            && !(*jvmti)->GetClassSignature(jvmti, (*jni)->GetObjectClass(jni, exception), &signature, NULL)) {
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
    dispatch_uncaught = (*jni)->GetMethodID(jni, thread, "dispatchUncaughtException", "(Ljava/lang/Throwable;)V");
    if (dispatch_uncaught) (*jvmti)->SetBreakpoint(jvmti, dispatch_uncaught, 0);
    (*jni)->ExceptionClear(jni);
}
