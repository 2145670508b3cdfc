/* A JNI library for Ticking, with a thread that is attached to the JVM only for the length of each call. */
#include <jni.h>
#include <pthread.h>
#include <unistd.h>

static JavaVM *vm;
static jclass ticking;

static void *call_for_ever(void *unused) {
    for (JNIEnv *jni; !(*vm)->AttachCurrentThread(vm, (void **)&jni, NULL); usleep(100)) {
        for (int i = 0; i < 3; i++) (*jni)->CallStaticVoidMethod(jni, ticking, (*jni)->GetStaticMethodID(jni, ticking, "tick", "()V"));
        (*vm)->DetachCurrentThread(vm);
    }
    return unused;
}

JNIEXPORT jint JNI_OnLoad(JavaVM *java_vm, void *reserved) {
    JNIEnv *jni;
    pthread_t thread;
    vm = java_vm;
    (*vm)->GetEnv(vm, (void **)&jni, JNI_VERSION_10);
    ticking = (*jni)->NewGlobalRef(jni, (*jni)->FindClass(jni, "Ticking"));
    pthread_create(&thread, NULL, call_for_ever, reserved);
    return JNI_VERSION_10;
}
