/* The walk over reachable objects: raw values inside the pause, text after it.
 *
 * Objects near the application and objects inside the JDK wait in two queues that take turns, so that
 * neither a large application heap nor a large JDK structure can use up the pause alone. */
#include "agent.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_OBJECTS = 40000, MAX_VALUES = 400000, MAX_REFERENCES = 4096, MAX_PRIMITIVES = 16384, MAX_STRING = 4096 };
enum { ID_BITS = 20, MIN_TURNS = 640, MAX_ALL_STRINGS = 1 << 20 };

typedef struct {
    jobject reference;
    Class *class;
    Follow follow;
    bool is_read;
    size_t start; /* of its values */
} Object;

typedef struct {
    jlong ids[MAX_OBJECTS];
    size_t head, tail;
} Queue;

static long snapshot;
/* Static, so that the pause meets no fresh pages. Those that no snapshot has used take no memory. */
static Object objects[MAX_OBJECTS + 1]; /* by id; id 0 is null */
static jlong object_count, values[MAX_VALUES];
static size_t value_count, string_units;
static Queue queues[FOLLOW_APPLICATION + 1];
static Class **mentioned;
static size_t mentioned_count, mentioned_capacity;
static bool incomplete;

void begin_heap(void) {
    snapshot++;
    object_count = value_count = string_units = mentioned_count = 0;
    incomplete = false;
    for (Queue *queue = queues; queue <= &queues[FOLLOW_APPLICATION]; queue++) queue->head = queue->tail = 0;
}

void end_heap(JNIEnv *jni) {
    for (jlong id = 1; id <= object_count; id++)
        if (objects[id].reference) (*jvmti)->SetTag(jvmti, objects[id].reference, 0), (*jni)->DeleteLocalRef(jni, objects[id].reference);
    memset(objects, 0, (object_count + 1) * sizeof *objects);
}

int mention(Class *class) {
    if (class && class->snapshot != snapshot) {
        if (!reserve(&mentioned, &mentioned_capacity, mentioned_count + 1, sizeof *mentioned)) class = NULL;
        else class->snapshot = snapshot, class->position = mentioned_count, mentioned[mentioned_count++] = class;
    }
    incomplete |= !class;
    return class ? class->position : 0;
}

jlong next_object_id(void) { return object_count < MAX_OBJECTS ? ++object_count : UNREAD; }

/* A snapshot that broke off may have left tags behind, so each tag names its snapshot. */
jlong tag_for(jlong id) { return (jlong)snapshot << ID_BITS | id; }
jlong id_in(jlong tag) { return tag >> ID_BITS == snapshot ? tag & ((1 << ID_BITS) - 1) : 0; }

void adopt(JNIEnv *jni, jobject tagged, jlong id) {
    jclass mirror = (*jni)->GetObjectClass(jni, tagged);
    objects[id] = (Object){.reference = tagged, .class = class_of(jni, mirror)};
    (*jni)->DeleteLocalRef(jni, mirror);
}

void follow_object(jlong id, Follow follow) {
    if (id <= 0 || !objects[id].class || follow == FOLLOW_NOT) return;
    Object *object = &objects[id];
    Shape shape = object->class->shape;
    if (shape == SHAPE_LEAF || shape == SHAPE_STRING || shape == SHAPE_CLASS) return;
    if (shape != SHAPE_ARRAY && object->class->loader != LOADER_JDK) follow = FOLLOW_APPLICATION;
    if (object->is_read || follow <= object->follow) return;
    object->follow = follow;
    queues[follow].ids[queues[follow].tail++] = id;
}

/* Takes over the local reference. */
jlong intern(JNIEnv *jni, jobject object, Follow follow) {
    jlong tag = 0;
    if (!object) return 0;
    jlong id = (*jvmti)->GetTag(jvmti, object, &tag) ? UNREAD : id_in(tag);
    if (id == 0 && (id = next_object_id()) != UNREAD) {
        adopt(jni, object, id);
        if ((*jvmti)->SetTag(jvmti, object, tag_for(id))) incomplete = true;
    } else {
        (*jni)->DeleteLocalRef(jni, object);
    }
    follow_object(id, follow);
    return id;
}

static jlong float_bits(jfloat value) { return (union { jfloat real; jint bits; }){value}.bits; }
static jlong double_bits(jdouble value) { return (union { jdouble real; jlong bits; }){value}.bits; }

static jlong read_field(JNIEnv *jni, jobject holder, const Field *field, bool is_static, Follow follow) {
#define GET(Type) \
    (is_static ? (*jni)->GetStatic##Type##Field(jni, holder, field->id) : (*jni)->Get##Type##Field(jni, holder, field->id))
    switch (field->descriptor[0]) {
    case 'Z': return GET(Boolean);
    case 'B': return GET(Byte);
    case 'C': return GET(Char);
    case 'S': return GET(Short);
    case 'I': return GET(Int);
    case 'J': return GET(Long);
    case 'F': return float_bits(GET(Float));
    case 'D': return double_bits(GET(Double));
    default: return intern(jni, GET(Object), follow);
    }
}

static bool read_fields(JNIEnv *jni, jobject holder, const Field *fields, size_t count, Follow follow) {
    if (value_count + count > MAX_VALUES) return false;
    for (size_t i = 0; i < count; i++) values[value_count++] = read_field(jni, holder, &fields[i], false, follow);
    return true;
}

static bool read_elements(JNIEnv *jni, const Object *array) {
    char type = array->class->signature[1];
    bool is_primitive = type != 'L' && type != '[';
    jsize length = (*jni)->GetArrayLength(jni, array->reference);
    if (length > (is_primitive ? MAX_PRIMITIVES : MAX_REFERENCES) || value_count + length > MAX_VALUES) return false;
    if (is_primitive && array->follow == FOLLOW_JDK) return false; /* the JDK's private buffers */
    static jlong region[MAX_PRIMITIVES];
#define COPY(Type, jtype, convert) \
    (*jni)->Get##Type##ArrayRegion(jni, array->reference, 0, length, (void *)region); \
    for (jsize i = 0; i < length; i++) { \
        jtype element; \
        memcpy(&element, (char *)region + i * sizeof element, sizeof element); \
        values[value_count++] = convert(element); \
    } \
    return true
    switch (type) {
    case 'Z': COPY(Boolean, jboolean, (jlong));
    case 'B': COPY(Byte, jbyte, (jlong));
    case 'C': COPY(Char, jchar, (jlong));
    case 'S': COPY(Short, jshort, (jlong));
    case 'I': COPY(Int, jint, (jlong));
    case 'J': COPY(Long, jlong, (jlong));
    case 'F': COPY(Float, jfloat, float_bits);
    case 'D': COPY(Double, jdouble, double_bits);
    }
    for (jsize i = 0; i < length; i++)
        values[value_count++] = intern(jni, (*jni)->GetObjectArrayElement(jni, array->reference, i), array->follow);
    return true;
}

static void read_object(JNIEnv *jni, Object *object) {
    Class *class = object->class;
    if (object->is_read) return;
    object->start = value_count;
    if (class->shape == SHAPE_ARRAY) {
        object->is_read = read_elements(jni, object);
        return;
    }
    if (!class->has_layout && !load_layout(jni, (*jni)->GetObjectClass(jni, object->reference), class)) return;
    Follow follow = class->shape == SHAPE_SHALLOW ? FOLLOW_NOT
        : class->loader == LOADER_JDK ? FOLLOW_JDK : FOLLOW_APPLICATION;
    object->is_read = read_fields(jni, object->reference, class->fields, class->field_count, follow);
}

bool make_room_for_statics(JNIEnv *jni, jclass mirror, Class *class, size_t *start) {
    if (!load_layout(jni, mirror, class) || value_count + class->static_count > MAX_VALUES) return false;
    *start = value_count;
    value_count += class->static_count;
    return true;
}

void read_statics(JNIEnv *jni, jclass mirror, const Class *class, size_t start, bool are_final) {
    Follow follow = class->loader == LOADER_JDK ? FOLLOW_JDK : FOLLOW_APPLICATION;
    for (size_t i = 0; i < class->static_count; i++)
        if (class->statics[i].is_final == are_final) values[start + i] = read_field(jni, mirror, &class->statics[i], true, follow);
}

/* Those that the walk has met. JVMTI lists no virtual threads; the analyst checks that none is missing. */
size_t find_virtual_threads(jthread *found, size_t room) {
    size_t count = 0;
    for (jlong id = 1; id <= object_count && count < room; id++) {
        jint state = 0;
        if (objects[id].class && !strcmp(objects[id].class->signature, "Ljava/lang/VirtualThread;")
            && !(*jvmti)->GetThreadState(jvmti, objects[id].reference, &state) && (state & JVMTI_THREAD_STATE_ALIVE))
            found[count++] = objects[id].reference;
    }
    return count;
}

static size_t turns_taken(void) { return queues[FOLLOW_JDK].head + queues[FOLLOW_APPLICATION].head; }

/* Some objects are read however long the threads took to stop: a useless snapshot only makes for another pause. */
void walk_heap(JNIEnv *jni, long long deadline_ns) {
    for (bool busy = true; busy && (turns_taken() < MIN_TURNS || now_ns() < deadline_ns);) {
        busy = false;
        for (Queue *queue = &queues[FOLLOW_JDK]; queue <= &queues[FOLLOW_APPLICATION]; queue++) {
            if (queue->head == queue->tail) continue;
            read_object(jni, &objects[queue->ids[queue->head++]]);
            busy = true;
        }
    }
}

void put_values(Text *text, size_t start, size_t count) {
    put(text, "\"values\":[");
    for (size_t i = 0; i < count; i++) put(text, "%lld,", (long long)values[start + i]);
    close_with(text, ']');
}

static bool has_room_for(size_t string_length) {
    bool fits = string_length <= MAX_STRING && string_units + string_length <= MAX_ALL_STRINGS;
    if (fits) string_units += string_length;
    return fits;
}

/* Lengths and the contents of strings never change, so they are read here, outside the pause. */
static void put_object(Text *text, JNIEnv *jni, const Object *object) {
    put(text, "{\"class\":%d,", mention(object->class));
    Shape shape = object->class ? object->class->shape : SHAPE_LEAF;
    size_t count = object->class ? object->class->field_count : 0;
    if (shape == SHAPE_ARRAY) {
        count = (*jni)->GetArrayLength(jni, object->reference);
        put(text, "\"length\":%zu,", count);
    } else if (shape == SHAPE_STRING && has_room_for((*jni)->GetStringLength(jni, object->reference))) {
        put(text, "\"text\":");
        put_string(text, jni, object->reference);
        put(text, ",");
    } else if (shape == SHAPE_CLASS) {
        put(text, "\"denotes\":%d,", mention(class_of(jni, object->reference)));
    }
    if (object->is_read) put_values(text, object->start, count);
    close_with(text, '}');
}

static void put_fields(Text *text, const char *key, const Field *fields, size_t count) {
    put(text, "\"%s\":[", key);
    for (size_t i = 0; i < count; i++) {
        const char *parts[] = {fields[i].owner, fields[i].name, fields[i].descriptor};
        put(text, "[");
        for (int part = 0; part < 3; part++) put_name(text, parts[part]), put(text, ",");
        close_with(text, ']');
    }
    close_with(text, ']');
}

/* Comes last in the snapshot: it ends with the table of all classes mentioned. */
void put_heap(Text *text, JNIEnv *jni) {
    bool is_cut_short = false;
    for (Queue *queue = queues; queue <= &queues[FOLLOW_APPLICATION]; queue++) is_cut_short |= queue->head < queue->tail;
    put(text, "\"heap_cut_short\":%d,\"objects\":[", is_cut_short);
    for (jlong id = 1; id <= object_count; id++) put_object(text, jni, &objects[id]);
    close_with(text, ']');
    put(text, "\"classes\":[");
    for (size_t i = 0; i < mentioned_count; i++) {
        Class *class = mentioned[i];
        put(text, "{\"loader\":%d,\"signature\":", class->loader);
        put_name(text, class->signature);
        put(text, ",");
        put_fields(text, "fields", class->fields, class->field_count);
        put_fields(text, "statics", class->statics, class->is_root ? class->static_count : 0);
        if (class->origin) put(text, "\"origin\":%s", class->origin);
        if (class->definition) put(text, "\"definition\":%s", class->definition);
        close_with(text, '}');
    }
    close_with(text, ']');
    text->failed |= incomplete;
}
