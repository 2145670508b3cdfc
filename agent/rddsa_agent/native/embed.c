/* For --embed: starting the program in a JVM that JPype has made, and ending that JVM, by JNI. Python calls these. */
#include "agent.h"

#include <stdlib.h>
#include <string.h>

static jobjectArray argument_array;
static jclass main_class;

static JNIEnv *current_jni(void) {
    JNIEnv *jni = NULL;
    (*vm)->GetEnv(vm, (void **)&jni, JNI_VERSION_10);
    return jni;
}

/* Detaching runs the uncaught-exception handler; destroying waits for other threads and runs the hooks. */
static _Noreturn void finish(JNIEnv *jni) {
    bool failed = (*jni)->ExceptionCheck(jni);
    (*vm)->DetachCurrentThread(vm);
    (*vm)->DestroyJavaVM(vm);
    exit(failed);
}

static jobject checked(JNIEnv *jni, jobject result) {
    if ((*jni)->ExceptionCheck(jni)) finish(jni);
    return result;
}

static jstring platform_string(JNIEnv *jni, jclass helper, const char *bytes) {
    jsize length = strlen(bytes);
    jbyteArray array = checked(jni, (*jni)->NewByteArray(jni, length));
    (*jni)->SetByteArrayRegion(jni, array, 0, length, (const jbyte *)bytes);
    jmethodID make = (*jni)->GetStaticMethodID(jni, helper, "makePlatformString", "(Z[B)Ljava/lang/String;");
    jstring string = checked(jni, (*jni)->CallStaticObjectMethod(jni, helper, make, JNI_TRUE, array));
    (*jni)->DeleteLocalRef(jni, array);
    return string;
}

/* JPype's hook tears its bridge down under threads that still run. */
static void remove_jpype_hook(JNIEnv *jni) {
    jclass registry = checked(jni, (*jni)->FindClass(jni, "java/lang/ApplicationShutdownHooks"));
    jfieldID field = (*jni)->GetStaticFieldID(jni, registry, "hooks", "Ljava/util/IdentityHashMap;");
    jobject hooks = (*jni)->GetStaticObjectField(jni, registry, field);
    jclass map = (*jni)->FindClass(jni, "java/util/Map"), set = (*jni)->FindClass(jni, "java/util/Set");
    jobject keys = checked(jni, (*jni)->CallObjectMethod(jni, hooks, (*jni)->GetMethodID(jni, map, "keySet", "()Ljava/util/Set;")));
    jobjectArray threads = checked(jni, (*jni)->CallObjectMethod(jni, keys, (*jni)->GetMethodID(jni, set, "toArray", "()[Ljava/lang/Object;")));
    /* Agents start before JPype does, so its hook is the youngest thread. */
    jfieldID id = (*jni)->GetFieldID(jni, (*jni)->FindClass(jni, "java/lang/Thread"), "tid", "J");
    jobject youngest = NULL;
    for (jsize i = 0; i < (*jni)->GetArrayLength(jni, threads); i++) {
        jobject thread = (*jni)->GetObjectArrayElement(jni, threads, i);
        if (!youngest || (*jni)->GetLongField(jni, thread, id) > (*jni)->GetLongField(jni, youngest, id)) youngest = thread;
    }
    jmethodID remove = (*jni)->GetMethodID(jni, map, "remove", "(Ljava/lang/Object;)Ljava/lang/Object;");
    checked(jni, (*jni)->CallObjectMethod(jni, hooks, remove, youngest));
}

/* Loads the main class without initialising it. `mode` is the launcher's: 1 for a class, 2 for a jar. */
EXPORT void rddsa_load_main(int mode, const char *what, const char *class_path, int count, const char **arguments) {
    JNIEnv *jni = current_jni();
    remove_jpype_hook(jni);
    jclass helper = checked(jni, (*jni)->FindClass(jni, "sun/launcher/LauncherHelper"));

    jclass system = (*jni)->FindClass(jni, "java/lang/System");
    jmethodID set = (*jni)->GetStaticMethodID(jni, system, "setProperty", "(Ljava/lang/String;Ljava/lang/String;)Ljava/lang/String;");
    jstring path = platform_string(jni, helper, class_path);
    checked(jni, (*jni)->CallStaticObjectMethod(jni, system, set, (*jni)->NewStringUTF(jni, "java.class.path"), path));

    jmethodID load = (*jni)->GetStaticMethodID(jni, helper, "checkAndLoadMain", "(ZILjava/lang/String;)Ljava/lang/Class;");
    jstring name = platform_string(jni, helper, what);
    main_class = checked(jni, (*jni)->CallStaticObjectMethod(jni, helper, load, JNI_TRUE, mode, name));
    main_class = (*jni)->NewGlobalRef(jni, main_class);

    jobjectArray array = checked(jni, (*jni)->NewObjectArray(jni, count, (*jni)->FindClass(jni, "java/lang/String"), NULL));
    for (int i = 0; i < count; i++) {
        jstring argument = platform_string(jni, helper, arguments[i]);
        (*jni)->SetObjectArrayElement(jni, array, i, argument);
        (*jni)->DeleteLocalRef(jni, argument);
    }
    argument_array = (*jni)->NewGlobalRef(jni, array);
}

EXPORT _Noreturn void rddsa_run_main(bool is_static, const char *descriptor) {
    JNIEnv *jni = current_jni();
    if (is_static) {
        jmethodID main = (*jni)->GetStaticMethodID(jni, main_class, "main", descriptor);
        if (main) (*jni)->CallStaticVoidMethod(jni, main_class, main, argument_array);
    } else {
        jmethodID make = (*jni)->GetMethodID(jni, main_class, "<init>", "()V");
        jobject instance = checked(jni, make ? (*jni)->NewObject(jni, main_class, make) : NULL);
        jmethodID main = (*jni)->GetMethodID(jni, main_class, "main", descriptor);
        if (main) (*jni)->CallVoidMethod(jni, instance, main, argument_array);
    }
    finish(jni);
}
