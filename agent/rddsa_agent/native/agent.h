/* What the parts of the JVMTI library share. */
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
void release(void *jvmti_memory);
void listen_to(jvmtiEvent event, bool is_on);
bool start_agent_thread(JNIEnv *jni, const char *name, jvmtiStartFunction run);
long long now_ns(void);

/* ---- settings.c: what `rddsa run` has left for us. _settings.py describes each. ---- */

enum { MAX_WORDS = 16 };

typedef struct {
    const char *roots, *jdk_modules, *class_path;
    char *reporter[MAX_WORDS + 2];
    int inherited[MAX_WORDS];
    size_t reporter_count, inherited_count;
    int control, spool;
    long long pause_ns;
    bool is_audited;
} Settings;

extern Settings settings;
bool read_settings(const char *descriptor_number);

/* ---- text.c: a growing JSON text. After a failed allocation it stays `failed`. ---- */

typedef struct {
    char *data;
    size_t length, capacity;
    bool failed;
} Text;

bool reserve(void *array, size_t *capacity, size_t needed, size_t item_size);
bool starts_with(const char *text, const char *prefix);
void put(Text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void put_name(Text *text, const char *modified_utf8);
void put_string(Text *text, JNIEnv *jni, jstring string);
void put_hex(Text *text, const unsigned char *bytes, size_t count);
void close_with(Text *text, char bracket); /* drops a trailing comma first */

/* ---- reporter.c: our child process ---- */

bool start_reporter(void);
bool send_event(Text *text);
int await_connection(void);

/* ---- requests.c ---- */

void JNICALL answer_requests(jvmtiEnv *env, JNIEnv *jni, void *unused);

/* ---- loaders.c ---- */

typedef enum { LOADER_JDK, LOADER_SYSTEM, LOADER_OTHER } Loader;

bool start_loaders(JNIEnv *jni);
Loader loader_kind(JNIEnv *jni, jobject loader);
Loader loader_of(JNIEnv *jni, jclass mirror, const char *signature);
bool is_loader_class(JNIEnv *jni, jclass mirror);
char *describe_loader(JNIEnv *jni, jclass mirror);
bool has_own_assertions(JNIEnv *jni, jclass mirror);

/* ---- spool.c: the bytes of the application's classes, as the JVM defined them ---- */

void start_spool(void);
void note_java_agent(void);
void put_spool(Text *text);

/* ---- classes.c ---- */

typedef enum { SHAPE_FIELDS, SHAPE_SHALLOW, SHAPE_LEAF, SHAPE_ARRAY, SHAPE_STRING, SHAPE_CLASS } Shape;

typedef struct {
    jfieldID id;
    char *owner, *name, *descriptor;
    bool is_final;
} Field;

typedef struct Class {
    struct Class *next;
    jweak mirror;
    char *signature;
    Loader loader;
    Shape shape;
    bool is_root;     /* its statics are read */
    bool runs_tasks;  /* its frames may hold a task on the way from a queue to its run */
    bool has_layout, has_variables; /* statics that are not final */
    Field *fields, *statics;
    size_t field_count, inherited_count, static_count;
    char *definition; /* of a lambda's or a proxy's class, as JSON */
    char *origin;     /* of a class from a loader that is not built in, as JSON */
    long snapshot;    /* the last snapshot that mentioned it, and its position there */
    int position;
    long listing;     /* the last list of roots that had it */
} Class;

bool is_root_class(Loader loader, const char *signature);
Class *class_of(JNIEnv *jni, jclass mirror);
bool load_layout(JNIEnv *jni, jclass mirror, Class *class);
void forget_unloaded_classes(JNIEnv *jni);

/* ---- roots.c: the classes whose statics are read ---- */

void note_new_root(JNIEnv *jni, jclass mirror);
bool list_roots(JNIEnv *jni);
void read_constants(JNIEnv *jni);
bool read_roots(JNIEnv *jni);
bool may_have_virtual_threads(void);
void put_roots(Text *text);

/* ---- heap.c: the walk over reachable objects ---- */

#define UNREAD (-1) /* in place of a reference that the walk had no room for */

typedef enum { FOLLOW_NOT, FOLLOW_JDK, FOLLOW_APPLICATION } Follow;

void begin_heap(void);
jlong next_object_id(void);
jlong tag_for(jlong id);
jlong id_in(jlong tag);
jlong intern(JNIEnv *jni, jobject object, Follow follow);
void adopt(JNIEnv *jni, jobject tagged, jlong id);
void follow_object(jlong id, Follow follow);
int mention(Class *class);
bool make_room_for_statics(JNIEnv *jni, jclass mirror, Class *class, size_t *start);
void read_statics(JNIEnv *jni, jclass mirror, const Class *class, size_t start, bool are_final);
size_t find_virtual_threads(jthread *found, size_t room);
void walk_heap(JNIEnv *jni, long long deadline_ns);
void put_values(Text *text, size_t start, size_t count);
void put_heap(Text *text, JNIEnv *jni);
void end_heap(JNIEnv *jni);

/* ---- plans.c: which locals to read ---- */

void add_plan(const char *method, int from, int to, const char *types);
const char *planned_slots(const Class *class, const jvmtiFrameInfo *frame);
void forget_plans(void);

/* ---- pause.c: stopping and resuming the program's threads ---- */

typedef struct {
    jthread *threads;
    size_t count, capacity;
    bool has_virtual;
} Stopped;

void add_own_thread(jthread global_reference);
bool list_unstopped(JNIEnv *jni, const Stopped *stopped, jint *unstopped, jthread **list);
void JNICALL hold_new_thread(jvmtiEnv *env, JNIEnv *jni, jthread thread);
bool stop_program(JNIEnv *jni, Stopped *stopped);
bool resume_program(Stopped *stopped);
void JNICALL guard_pauses(jvmtiEnv *env, JNIEnv *jni, void *unused);

/* ---- stacks.c ---- */

bool read_stacks(JNIEnv *jni, jthread *threads, size_t count, size_t platform_count, long long deadline_ns);
bool add_late_threads(JNIEnv *jni, const Stopped *stopped);
void put_stacks(Text *text, JNIEnv *jni);
void end_stacks(void);

/* ---- natives.c: native code of the application's own ---- */

extern jmethodID load_library;
void watch_native_libraries(JNIEnv *jni);
void on_load_library(JNIEnv *jni, jthread thread);
void note_upcalls(void);
bool has_native_code(void);

/* ---- critical.c: JNI's critical regions ---- */

void count_critical_regions(void);
bool is_any_region_open(void);

/* ---- snapshot.c ---- */

char *take_snapshot(JNIEnv *jni);
void lock_snapshots(void);
void unlock_snapshots(void);
void end_snapshots(void);

/* ---- launch.c: following the main thread ---- */

typedef enum { MAIN_PENDING, MAIN_RETURNED, MAIN_FAILED } MainState;

extern jthread main_thread;
void follow_launch(JNIEnv *jni, jthread thread);
void on_launch_class(JNIEnv *jni, jthread thread, jclass mirror);
void on_launch_breakpoint(JNIEnv *jni, jthread thread, jmethodID method);
void note_uncaught(JNIEnv *jni, jthread thread);
void JNICALL on_thread_end(jvmtiEnv *env, JNIEnv *jni, jthread thread);
MainState main_state(void);
jobject main_arguments(JNIEnv *jni);
const char *launch_snapshot(void);
void put_launch(Text *text);

/* ---- events.c ---- */

extern jmethodID dispatch_uncaught;
void watch_uncaught(JNIEnv *jni);
void report_uncaught(JNIEnv *jni, jthread thread, int slot);
bool is_unchecked(JNIEnv *jni, jobject exception);

/* ---- audit.c ---- */

void JNICALL on_exception(jvmtiEnv *env, JNIEnv *jni, jthread thread, jmethodID method, jlocation location,
                          jobject exception, jmethodID catch_method, jlocation catch_location);

#endif
