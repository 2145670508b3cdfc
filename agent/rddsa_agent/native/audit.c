/* For --audit: reporting where each exception first reaches application code. */
#include "agent.h"

#include <time.h>

enum { MAX_DEPTH = 64, REPORTED = -1 };

/* Asks the JVM each time: the class table belongs to the snapshot thread. */
static char *application_class(JNIEnv *jni, jmethodID method) {
    jclass mirror = NULL;
    char *signature = NULL;
    if ((*jvmti)->GetMethodDeclaringClass(jvmti, method, &mirror)) return NULL;
    if (!(*jvmti)->GetClassSignature(jvmti, mirror, &signature, NULL) && loader_of(jni, mirror, signature) == LOADER_JDK) {
        release(signature);
        signature = NULL;
    }
    (*jni)->DeleteLocalRef(jni, mirror);
    return signature;
}

static void report(JNIEnv *jni, jobject exception, const char *owner, jvmtiFrameInfo frame, bool in_jdk, bool caught) {
    char *raised = NULL, *name = NULL, *descriptor = NULL;
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    if (!(*jvmti)->GetClassSignature(jvmti, (*jni)->GetObjectClass(jni, exception), &raised, NULL)
        && !(*jvmti)->GetMethodName(jvmti, frame.method, &name, &descriptor, NULL)) {
        const char *keys[] = {"raised", "class", "method", "descriptor"}, *values[] = {raised, owner, name, descriptor};
        Text text = {0};
        put(&text, "{");
        for (int i = 0; i < 4; i++) put(&text, "\"%s\":", keys[i]), put_name(&text, values[i]), put(&text, ",");
        put(&text, "\"offset\":%lld,\"in_jdk\":%d,\"caught\":%d,\"time_us\":%lld},", (long long)frame.location, in_jdk,
            caught, wall.tv_sec * 1000000LL + wall.tv_nsec / 1000);
        send_event(&text);
    }
    release(raised), release(name), release(descriptor);
}

void JNICALL on_exception(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID method, jlocation location,
                          jobject exception, jmethodID catch_method, jlocation catch_location) {
    (void)method, (void)location, (void)catch_location;
    jvmtiFrameInfo frames[MAX_DEPTH];
    jint count = 0;
    jlong tag = 0;
    /* An exception that is thrown again keeps its first site. */
    if ((*class_tags)->GetTag(class_tags, exception, &tag) || tag) return;
    if ((*env)->GetStackTrace(env, thread, 0, MAX_DEPTH, frames, &count)) return;
    for (int depth = 0; depth < count; depth++) {
        char *owner = application_class(jni, frames[depth].method);
        if (!owner && frames[depth].method == catch_method) return; /* The JDK deals with it itself. */
        if (!owner) continue;
        (*class_tags)->SetTag(class_tags, exception, REPORTED);
        if (!depth || is_unchecked(jni, exception)) report(jni, exception, owner, frames[depth], depth, catch_method);
        release(owner);
        return;
    }
}
