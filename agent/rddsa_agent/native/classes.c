/* What is remembered of each loaded class. Nothing here runs Java code or keeps a class alive. */
#include "agent.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ACC_STATIC = 0x0008, ACC_FINAL = 0x0010 };

static Class *all_classes;

/* The runtime's own bookkeeping reaches the whole heap and tells the analysis nothing. */
static const char *const LEAVES[] = {
    "Ljava/lang/invoke/", "Ljava/lang/ref/", "Ljava/lang/reflect/", "Ljava/lang/Module", "Ljava/lang/ThreadGroup;",
    "Ljava/security/", "Ljdk/internal/ref/", "Lorg/jpype/", NULL,
};

/* Except for what names the target of a reflective call, the weak references that track virtual threads, and threads. */
static const char *const NOT_LEAVES[] = {
    "Ljava/lang/reflect/Method;", "Ljava/lang/reflect/Field;", "Ljava/lang/reflect/Constructor;",
    "Ljava/lang/invoke/DirectMethodHandle", "Ljava/lang/invoke/MemberName;", "Ljava/lang/invoke/VarHandle",
    "Ljava/lang/ref/WeakReference;", "Ljava/lang/ref/Finalizer$FinalizerThread;",
    "Ljava/lang/ref/Reference$ReferenceHandler;", NULL,
};

static Shape shape_of(JNIEnv *jni, jclass mirror, const Class *class) {
    if (class->signature[0] == '[') return SHAPE_ARRAY;
    if (class->loader != LOADER_JDK) return SHAPE_FIELDS;
    if (!strcmp(class->signature, "Ljava/lang/String;")) return SHAPE_STRING;
    if (!strcmp(class->signature, "Ljava/lang/Class;")) return SHAPE_CLASS;
    for (const char *const *kept = NOT_LEAVES; *kept; kept++)
        if (starts_with(class->signature, *kept)) return SHAPE_FIELDS;
    for (const char *const *leaf = LEAVES; *leaf; leaf++)
        if (starts_with(class->signature, *leaf)) return SHAPE_LEAF;
    return is_loader_class(jni, mirror) ? SHAPE_SHALLOW : SHAPE_FIELDS;
}

bool is_root_class(Loader loader, const char *signature) {
    return signature[0] == 'L' && (loader != LOADER_JDK || strstr(settings.roots, signature));
}

static void free_names(const Field *fields, size_t count) {
    for (size_t i = 0; i < count; i++) release(fields[i].name), release(fields[i].descriptor);
}

static void free_class(JNIEnv *jni, Class *class) {
    if (class->mirror) (*jni)->DeleteWeakGlobalRef(jni, class->mirror);
    if (class->fields) free_names(class->fields + class->inherited_count, class->field_count - class->inherited_count);
    free_names(class->statics, class->static_count);
    release(class->signature);
    free(class->fields), free(class->statics), free(class->definition), free(class->origin), free(class);
}

/* A class borrows the names of its inherited fields, and never outlives its superclass. */
void forget_unloaded_classes(JNIEnv *jni) {
    for (Class **link = &all_classes, *class; (class = *link);)
        if ((*jni)->IsSameObject(jni, class->mirror, NULL)) *link = class->next, free_class(jni, class);
        else link = &class->next;
}

Class *class_of(JNIEnv *jni, jclass mirror) {
    jlong tag = 0;
    if ((*class_tags)->GetTag(class_tags, mirror, &tag)) return NULL;
    if (tag) return (Class *)(intptr_t)tag;
    Class *class = calloc(1, sizeof *class);
    if (!class) return NULL;
    if ((*jvmti)->GetClassSignature(jvmti, mirror, &class->signature, NULL)
        || !(class->mirror = (*jni)->NewWeakGlobalRef(jni, mirror))
        || (*class_tags)->SetTag(class_tags, mirror, (jlong)(intptr_t)class)) {
        free_class(jni, class);
        return NULL;
    }
    class->next = all_classes, all_classes = class;
    class->loader = loader_of(jni, mirror, class->signature);
    class->shape = shape_of(jni, mirror, class);
    class->runs_tasks = (starts_with(class->signature, "Ljava/util/concurrent/") && !strstr(class->signature, "/locks/"))
        || starts_with(class->signature, "Ljava/util/Timer") || starts_with(class->signature, "Lsun/net/httpserver/ServerImpl$Disp");
    class->is_root = is_root_class(class->loader, class->signature);
    if (class->is_root && class->loader == LOADER_OTHER) class->origin = describe_loader(jni, mirror);
    return class;
}

static bool put_methods(Text *text, jclass mirror) {
    jint count = 0;
    jmethodID *methods = NULL;
    bool failed = (*jvmti)->GetClassMethods(jvmti, mirror, &count, &methods);
    for (jint i = 0; i < count && !failed; i++) {
        char *name = NULL, *descriptor = NULL;
        unsigned char *code = NULL;
        jint access = 0, locals = 0, size = 0;
        failed = (*jvmti)->GetMethodName(jvmti, methods[i], &name, &descriptor, NULL)
            || (*jvmti)->GetMethodModifiers(jvmti, methods[i], &access)
            || (*jvmti)->GetMaxLocals(jvmti, methods[i], &locals)
            || (*jvmti)->GetBytecodes(jvmti, methods[i], &size, &code);
        if (!failed) {
            put(text, "[");
            put_name(text, name);
            put(text, ",");
            put_name(text, descriptor);
            put(text, ",%d,%d,", access, locals);
            put_hex(text, code, size);
            put(text, "],");
        }
        release(name), release(descriptor), release(code);
    }
    release(methods);
    return !failed;
}

/* The class of a lambda or a proxy is in no file, so the analyst gets its parts from the JVM. */
static char *describe(JNIEnv *jni, jclass mirror) {
    Text text = {0};
    jint entries = 0, size = 0, count = 0;
    unsigned char *pool = NULL;
    jclass *interfaces = NULL;
    bool failed = (*jvmti)->GetConstantPool(jvmti, mirror, &entries, &size, &pool)
        || (*jvmti)->GetImplementedInterfaces(jvmti, mirror, &count, &interfaces);
    if (!failed) {
        put(&text, "{\"pool_count\":%d,\"pool\":", entries);
        put_hex(&text, pool, size);
        put(&text, ",\"interfaces\":[");
        for (jint i = 0; i < count; i++) {
            Class *interface = class_of(jni, interfaces[i]);
            failed |= !interface;
            put_name(&text, interface ? interface->signature : "");
            put(&text, ",");
        }
        close_with(&text, ']');
        put(&text, "\"methods\":[");
        failed |= !put_methods(&text, mirror);
        close_with(&text, ']');
        close_with(&text, '}');
    }
    release(pool), release(interfaces);
    if (!failed && !text.failed) return text.data;
    free(text.data);
    return NULL;
}

static bool add_declared_fields(jclass mirror, Class *class, size_t inherited) {
    jint count = 0;
    jfieldID *ids = NULL;
    if ((*jvmti)->GetClassFields(jvmti, mirror, &count, &ids)) return false;
    Field *fields = calloc(inherited + count + 1, sizeof *fields), *statics = calloc(count + 1, sizeof *statics);
    size_t field_count = inherited, static_count = 0;
    bool failed = !fields || !statics;
    for (jint i = 0; i < count && !failed; i++) {
        Field field = {.id = ids[i], .owner = class->signature};
        jint access = 0;
        failed = (*jvmti)->GetFieldName(jvmti, mirror, ids[i], &field.name, &field.descriptor, NULL)
            || (*jvmti)->GetFieldModifiers(jvmti, mirror, ids[i], &access);
        field.is_final = access & ACC_FINAL;
        class->has_variables |= (access & ACC_STATIC) && !field.is_final;
        /* The collector links references through this field while it works. */
        if (!failed && !strcmp(field.name, "discovered") && !strcmp(field.owner, "Ljava/lang/ref/Reference;"))
            free_names(&field, 1);
        else if (access & ACC_STATIC) statics[static_count++] = field;
        else fields[field_count++] = field;
    }
    release(ids);
    if (failed) {
        if (fields) free_names(fields + inherited, field_count - inherited);
        free_names(statics, static_count);
        free(fields), free(statics);
        return false;
    }
    class->fields = fields, class->field_count = field_count, class->inherited_count = inherited;
    class->statics = statics, class->static_count = static_count;
    return true;
}

/* Fails for a class that is not prepared yet; a later snapshot tries again. */
bool load_layout(JNIEnv *jni, jclass mirror, Class *class) {
    if (class->has_layout) return true;
    jclass super_mirror = (*jni)->GetSuperclass(jni, mirror);
    Class *super = super_mirror ? class_of(jni, super_mirror) : NULL;
    bool failed = super_mirror && (!super || !load_layout(jni, super_mirror, super));
    (*jni)->DeleteLocalRef(jni, super_mirror);
    if (failed || !add_declared_fields(mirror, class, super ? super->field_count : 0)) return false;
    if (super) memcpy(class->fields, super->fields, super->field_count * sizeof(Field));
    /* Only the name of a hidden class can hold a dot. */
    bool is_lambda = strstr(class->signature, "$$Lambda") && strchr(class->signature, '.');
    bool is_proxy = super && !strcmp(super->signature, "Ljava/lang/reflect/Proxy;") && strstr(class->signature, "$Proxy");
    if (class->loader != LOADER_JDK && (is_lambda || is_proxy))
        class->definition = describe(jni, mirror);
    return class->has_layout = true;
}
