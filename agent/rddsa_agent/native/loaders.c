/* Who defined a class. Any thread may ask, and nothing here runs Java code after the start. */
#include "agent.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_PARENTS = 16, MAX_MODULE_NAME = 64 };

static jobject system_loader, platform_loader;
static jclass loader_class;
static jfieldID parent_field, assertions_field, module_name_field;

static jobject keep_loader(JNIEnv *jni, const char *getter) {
    jmethodID method = (*jni)->GetStaticMethodID(jni, loader_class, getter, "()Ljava/lang/ClassLoader;");
    jobject loader = (*jni)->CallStaticObjectMethod(jni, loader_class, method);
    return (*jni)->ExceptionCheck(jni) ? NULL : (*jni)->NewGlobalRef(jni, loader);
}

bool start_loaders(JNIEnv *jni) {
    loader_class = (*jni)->NewGlobalRef(jni, (*jni)->FindClass(jni, "java/lang/ClassLoader"));
    return (system_loader = keep_loader(jni, "getSystemClassLoader"))
        && (platform_loader = keep_loader(jni, "getPlatformClassLoader"))
        && (parent_field = (*jni)->GetFieldID(jni, loader_class, "parent", "Ljava/lang/ClassLoader;"))
        && (assertions_field = (*jni)->GetFieldID(jni, loader_class, "classAssertionStatus", "Ljava/util/Map;"))
        && (module_name_field = (*jni)->GetFieldID(jni, (*jni)->FindClass(jni, "java/lang/Module"), "name", "Ljava/lang/String;"));
}

bool is_loader_class(JNIEnv *jni, jclass mirror) { return (*jni)->IsAssignableFrom(jni, mirror, loader_class); }

Loader loader_kind(JNIEnv *jni, jobject loader) {
    if (!loader || (*jni)->IsSameObject(jni, loader, platform_loader)) return LOADER_JDK;
    return (*jni)->IsSameObject(jni, loader, system_loader) ? LOADER_SYSTEM : LOADER_OTHER;
}

/* The JDK defines its tools, the compiler among them, to the application's loader. */
static bool is_in_jdk_module(JNIEnv *jni, jclass mirror) {
    char name[3 * MAX_MODULE_NAME + 3] = " ";
    jobject module = (*jni)->GetModule(jni, mirror);
    jstring string = module ? (*jni)->GetObjectField(jni, module, module_name_field) : NULL;
    jsize length = string ? (*jni)->GetStringLength(jni, string) : 0;
    bool may_be = length && length <= MAX_MODULE_NAME;
    if (may_be) (*jni)->GetStringUTFRegion(jni, string, 0, length, name + 1);
    (*jni)->DeleteLocalRef(jni, string), (*jni)->DeleteLocalRef(jni, module);
    return may_be && strstr(settings.jdk_modules, strcat(name, " "));
}

Loader loader_of(JNIEnv *jni, jclass mirror, const char *signature) {
    jobject loader = NULL;
    if ((*jvmti)->GetClassLoader(jvmti, mirror, &loader)) return LOADER_OTHER;
    Loader kind = loader_kind(jni, loader);
    (*jni)->DeleteLocalRef(jni, loader);
    bool is_bridge = settings.class_path && starts_with(signature, "Lorg/jpype/");
    /* JDK 17 gives each accessor that it generates for reflection a loader of its own. */
    if (is_bridge || starts_with(signature, "Ljdk/internal/reflect/Generated")) return LOADER_JDK;
    return kind == LOADER_SYSTEM && is_in_jdk_module(jni, mirror) ? LOADER_JDK : kind;
}

/* The identity hash of the class's loader, then the classes of that loader and of its parents. */
char *describe_loader(JNIEnv *jni, jclass mirror) {
    jobject loader = NULL;
    jint hash = 0;
    Text text = {0};
    if ((*jvmti)->GetClassLoader(jvmti, mirror, &loader) || (*jvmti)->GetObjectHashCode(jvmti, loader, &hash)) return NULL;
    put(&text, "[%d,", hash);
    for (int count = 0; loader && count < MAX_PARENTS; count++) {
        char *signature = NULL;
        jclass class = (*jni)->GetObjectClass(jni, loader);
        text.failed |= (*jvmti)->GetClassSignature(jvmti, class, &signature, NULL) != JVMTI_ERROR_NONE;
        put_name(&text, signature ? signature : "");
        put(&text, ",");
        release(signature);
        jobject parent = (*jni)->GetObjectField(jni, loader, parent_field);
        (*jni)->DeleteLocalRef(jni, class), (*jni)->DeleteLocalRef(jni, loader);
        loader = parent;
    }
    close_with(&text, ']');
    char *description = text.failed ? NULL : strdup(text.data);
    free(text.data);
    return description;
}

/* Whether the program has overridden the command line's assertion switches for the class's loader. */
bool has_own_assertions(JNIEnv *jni, jclass mirror) {
    jobject loader = NULL;
    if ((*jvmti)->GetClassLoader(jvmti, mirror, &loader) || !loader) return true;
    jobject switches = (*jni)->GetObjectField(jni, loader, assertions_field);
    (*jni)->DeleteLocalRef(jni, switches), (*jni)->DeleteLocalRef(jni, loader);
    return switches != NULL;
}
