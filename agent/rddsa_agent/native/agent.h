/* What the parts of the JVMTI library share. Python calls the functions marked EXPORT. */
#ifndef RDDSA_AGENT_H
#define RDDSA_AGENT_H

#include <jvmti.h>
#include <stdbool.h>
#include <stddef.h>

#define EXPORT __attribute__((visibility("default")))

/* ---- agent.c ---- */

extern JavaVM *vm;
extern jvmtiEnv *jvmti;      /* tags objects with their id, for the length of one snapshot */
extern jvmtiEnv *class_tags; /* tags classes with their Class record, for good */
extern bool is_audited;
void release(void *jvmti_memory);

/* ---- text.c: a growing JSON text. After a failed allocation it stays `failed`. ---- */

typedef struct {
    char *data;
    size_t length, capacity;
    bool failed;
} Text;

bool reserve(void *array, size_t *capacity, size_t needed, size_t item_size);
void put(Text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void put_name(Text *text, const char *modified_utf8);
void put_string(Text *text, JNIEnv *jni, jstring string);
void put_hex(Text *text, const unsigned char *bytes, size_t count);
void close_with(Text *text, char bracket); /* drops a trailing comma first */

/* ---- classes.c ---- */

typedef enum { LOADER_JDK, LOADER_SYSTEM, LOADER_OTHER } Loader;
typedef enum { SHAPE_FIELDS, SHAPE_SHALLOW, SHAPE_LEAF, SHAPE_ARRAY, SHAPE_STRING, SHAPE_CLASS } Shape;

typedef struct {
    jfieldID id;
    char *owner, *name, *descriptor;
} Field;

typedef struct {
    char *signature;
    Loader loader;
    Shape shape;
    bool is_root;     /* its statics are read */
    bool runs_tasks;  /* its frames may hold a task on the way from a queue to its run */
    bool has_layout;
    Field *fields, *statics;
    size_t field_count, static_count;
    char *definition; /* of a lambda's or a proxy's class, as JSON */
    long snapshot;    /* the last snapshot that mentioned it, and its position there */
    int position;
} Class;

bool start_classes(JNIEnv *jni);
Loader loader_of(JNIEnv *jni, jclass mirror, const char *signature);
Class *class_of(JNIEnv *jni, jclass mirror);
bool load_layout(JNIEnv *jni, jclass mirror, Class *class);

/* ---- heap.c: the walk over reachable objects ---- */

#define UNREAD (-1) /* in place of a reference that the walk had no room for */

typedef enum { FOLLOW_NOT, FOLLOW_JDK, FOLLOW_APPLICATION } Follow;

void begin_heap(void);
jlong next_object_id(void);
jlong intern(JNIEnv *jni, jobject object, Follow follow);
void adopt(JNIEnv *jni, jobject tagged, jlong id);
void follow_object(jlong id, Follow follow);
int mention(Class *class);
void read_statics(JNIEnv *jni, jclass *mirrors, jint count);
size_t find_virtual_threads(jthread *found, size_t room);
void walk_heap(JNIEnv *jni, long long deadline_ns);
void put_heap(Text *text, JNIEnv *jni);
void end_heap(void);
long long now_ns(void);

/* ---- stacks.c ---- */

bool read_stacks(JNIEnv *jni, jthread *threads, size_t count, size_t platform_count);
void put_stacks(Text *text, JNIEnv *jni);
void end_stacks(void);

/* ---- program.c ---- */

typedef enum { MAIN_PENDING, MAIN_RETURNED, MAIN_FAILED } MainState;

extern jthread main_thread;
extern jobjectArray main_arguments;
EXPORT int rddsa_main_state(void);

/* ---- events.c ---- */

void JNICALL on_uncaught(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID method, jlocation location);
void watch_uncaught(JNIEnv *jni);
bool send_event(Text *text);
bool is_unchecked(JNIEnv *jni, jobject exception);

/* ---- audit.c ---- */

void JNICALL on_exception(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID method, jlocation location,
                          jobject exception, jmethodID catch_method, jlocation catch_location);

#endif
