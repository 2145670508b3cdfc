/* The frames of suspended threads: positions, references and primitive locals.
 *
 * References come from one FollowReferences call that stops after the stack roots. Unlike GetLocalObject it
 * covers operand stacks and the compiler's unnamed locals, and costs one safepoint for all threads.
 * Primitives cost a safepoint each, so only the slots that the analyst's plan names are read. */
#include "agent.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_FRAMES = 1024, MAX_TAGGED = 2048, MAX_LOCALS = 96, MIN_LOCALS = 8, KNOWN_METHODS = 509 };

typedef struct {
    int thread, depth, slot;
    char type;
    jlong value;
} Slot;

typedef struct {
    jlong id;
    bool is_walked; /* FollowReferences has come to it */
    bool references_complete;
    Class **classes; /* of each frame */
} Thread;

static jvmtiStackInfo *stacks;
static Thread *records;
static size_t thread_count, first_virtual;
static Slot *slots;
static size_t slot_count, slot_capacity;
static jlong *late_threads;
static size_t late_count, late_capacity;
static jlong tagged[MAX_TAGGED];
static jint tagged_count;
static bool are_locals_cut_short;
static struct { jmethodID method; Class *class; } known[KNOWN_METHODS]; /* threads mostly wait in the same methods */

static bool add_slot(Slot slot) {
    if (!reserve(&slots, &slot_capacity, slot_count + 1, sizeof *slots)) return false;
    slots[slot_count++] = slot;
    return true;
}

static void read_local(JNIEnv *jni, Slot slot) {
    jthread thread = stacks[slot.thread].thread;
    jvalue value = {0};
    if (slot.type == 'A') {
        /* In a virtual thread, an object that the compiler never allocated reads as null. So null tells nothing. */
        if ((*jvmti)->GetLocalObject(jvmti, thread, slot.depth, slot.slot, &value.l) || !value.l) return;
        add_slot((Slot){slot.thread, slot.depth, slot.slot, 'L', intern(jni, value.l, FOLLOW_APPLICATION)});
        return;
    }
    jvmtiError error = slot.type == 'I' ? (*jvmti)->GetLocalInt(jvmti, thread, slot.depth, slot.slot, &value.i)
        : slot.type == 'F' ? (*jvmti)->GetLocalFloat(jvmti, thread, slot.depth, slot.slot, &value.f)
        : slot.type == 'J' ? (*jvmti)->GetLocalLong(jvmti, thread, slot.depth, slot.slot, &value.j)
        : (*jvmti)->GetLocalDouble(jvmti, thread, slot.depth, slot.slot, &value.d);
    slot.value = slot.type == 'I' || slot.type == 'F' ? value.i : value.j;
    if (!error) add_slot(slot);
}

static bool is_application(const Thread *thread, int depth) { return thread->classes[depth]->loader != LOADER_JDK; }

/* The stack of a virtual thread is no root, so its references are asked for one by one too.
 * Answers whether time ran out. */
static bool read_locals(JNIEnv *jni, long long deadline_ns) {
    int budget = MAX_LOCALS;
    for (size_t t = 0; t < thread_count; t++)
        for (int depth = stacks[t].frame_count - 1; depth >= 0 && budget > 0; depth--) {
            bool is_virtual = t >= first_virtual;
            const char *types = "";
            if (is_application(&records[t], depth))
                types = planned_slots(records[t].classes[depth], &stacks[t].frame_buffer[depth]);
            else if (is_virtual && depth + 1 < stacks[t].frame_count && is_application(&records[t], depth + 1))
                types = "A"; /* the receiver of the call */
            if (*types && MAX_LOCALS - budget >= MIN_LOCALS && now_ns() > deadline_ns) return true;
            for (int slot = 0; types[slot]; slot++)
                if (types[slot] != '.' && (types[slot] != 'A' || is_virtual) && budget-- > 0)
                    read_local(jni, (Slot){t, depth, slot, types[slot], 0});
        }
    return false;
}

/* Answers `first_virtual` if there is none. Roots come thread by thread, so the search starts at the last answer. */
static size_t platform_thread_with(jlong tag) {
    static size_t last;
    for (size_t i = 0; i < first_virtual; i++) {
        size_t t = (last + i) % first_virtual;
        if (records[t].id == id_in(tag)) return last = t;
    }
    return first_virtual;
}

static jint JNICALL on_root(jvmtiHeapReferenceKind kind, const jvmtiHeapReferenceInfo *info, jlong class_tag,
                            jlong referrer_class_tag, jlong size, jlong *tag, jlong *referrer_tag, jint length,
                            void *data) {
    (void)class_tag, (void)referrer_class_tag, (void)size, (void)referrer_tag, (void)length, (void)data;
    if (kind == JVMTI_HEAP_REFERENCE_JNI_LOCAL) return 0;
    if (kind == JVMTI_HEAP_REFERENCE_THREAD) {
        size_t walked = platform_thread_with(*tag);
        if (walked < first_virtual) records[walked].is_walked = true;
        return 0;
    }
    /* HotSpot reports every stack before any other root. Going on would make JDK 17 sweep the whole heap. */
    if (kind != JVMTI_HEAP_REFERENCE_STACK_LOCAL) return JVMTI_VISIT_ABORT;

    const jvmtiHeapReferenceInfoStackLocal *local = &info->stack_local;
    size_t t = platform_thread_with(local->thread_tag);
    if (t == first_virtual) return 0;
    Thread *thread = &records[t];
    int depth = local->depth, count = stacks[t].frame_count;
    if (depth >= count || stacks[t].frame_buffer[depth].method != local->method) {
        thread->references_complete = false;
        return 0;
    }
    /* The parameters of a JDK frame that the application called are that call's arguments. */
    bool is_called = depth + 1 < count && is_application(thread, depth + 1);
    if (!is_application(thread, depth) && !is_called && !thread->classes[depth]->runs_tasks) return 0;
    jlong id = id_in(*tag);
    if (!id && (id = tagged_count < MAX_TAGGED ? next_object_id() : UNREAD) != UNREAD) *tag = tagged[tagged_count++] = tag_for(id);
    if (!add_slot((Slot){t, depth, local->slot, 'L', id})) thread->references_complete = false;
    return 0;
}

static bool read_references(JNIEnv *jni) {
    jvmtiHeapCallbacks callbacks = {.heap_reference_callback = on_root};
    jint count = 0;
    jobject *found = NULL;
    jlong *ids = NULL;
    bool failed = (*jvmti)->FollowReferences(jvmti, 0, NULL, NULL, &callbacks, NULL);
    if (tagged_count) failed |= (*jvmti)->GetObjectsWithTags(jvmti, tagged_count, tagged, &count, &found, &ids);
    for (jint i = 0; i < count; i++) adopt(jni, found[i], id_in(ids[i]));
    release(found), release(ids);
    for (size_t t = 0; t < first_virtual; t++) records[t].references_complete &= records[t].is_walked;
    for (size_t i = 0; i < slot_count; i++)
        follow_object(slots[i].value, is_application(&records[slots[i].thread], slots[i].depth) ? FOLLOW_APPLICATION : FOLLOW_JDK);
    return !failed && count == tagged_count;
}

/* One thread at a time: that needs no safepoint, as GetThreadListStackTraces would. */
static bool read_frames(jthread thread, jvmtiStackInfo *stack) {
    static jvmtiFrameInfo frames[MAX_FRAMES];
    jint count = 0;
    stack->thread = thread;
    if ((*jvmti)->GetThreadState(jvmti, thread, &stack->state)
        || (*jvmti)->GetStackTrace(jvmti, thread, 0, MAX_FRAMES, frames, &count)
        || !(stack->frame_buffer = malloc((count + 1) * sizeof *frames)))
        return false;
    memcpy(stack->frame_buffer, frames, count * sizeof *frames);
    stack->frame_count = count;
    return true;
}

/* The local reference to the class is kept: its method is named only after the pause, and must not be unloaded. */
static Class *class_of_method(JNIEnv *jni, jmethodID method) {
    size_t at = (size_t)method / sizeof(void *) % KNOWN_METHODS;
    jclass mirror = NULL;
    if (known[at].method != method) {
        if ((*jvmti)->GetMethodDeclaringClass(jvmti, method, &mirror)) return NULL;
        known[at].method = method, known[at].class = class_of(jni, mirror);
    }
    return known[at].class;
}

bool read_stacks(JNIEnv *jni, jthread *threads, size_t count, size_t platform_count, long long deadline_ns) {
    first_virtual = platform_count;
    if (!count) return true;
    stacks = calloc(count, sizeof *stacks), records = calloc(count, sizeof *records);
    if (!stacks || !records) return false;
    thread_count = count;
    for (size_t t = 0; t < count; t++) {
        if (!read_frames(threads[t], &stacks[t])) return false;
        records[t].id = intern(jni, (*jni)->NewLocalRef(jni, threads[t]), FOLLOW_JDK);
        records[t].references_complete = records[t].id > 0;
        if (!(records[t].classes = calloc(stacks[t].frame_count + 1, sizeof(Class *)))) return false;
        for (int depth = 0; depth < stacks[t].frame_count; depth++)
            if (!(records[t].classes[depth] = class_of_method(jni, stacks[t].frame_buffer[depth].method))) return false;
    }
    if (!read_references(jni)) return false;
    are_locals_cut_short = read_locals(jni, deadline_ns);
    return true;
}

/* Those that were started in the pause, and are held before their first instruction. They are listed after all else
 * is read, so that the heap shows no thread as started that the snapshot lacks. */
bool add_late_threads(JNIEnv *jni, const Stopped *stopped) {
    jint count = 0;
    jthread *threads = NULL;
    bool is_whole = list_unstopped(jni, stopped, &count, &threads)
        && reserve(&late_threads, &late_capacity, count, sizeof *late_threads);
    for (jint i = 0; i < count && is_whole; i++) late_threads[late_count++] = intern(jni, threads[i], FOLLOW_NOT);
    release(threads);
    return is_whole;
}

static void put_frame(Text *text, Class *class, const jvmtiFrameInfo *frame) {
    char *name = NULL, *descriptor = NULL;
    if ((*jvmti)->GetMethodName(jvmti, frame->method, &name, &descriptor, NULL)) {
        text->failed = true;
        return;
    }
    put(text, "[%d,", mention(class));
    put_name(text, name);
    put(text, ",");
    put_name(text, descriptor);
    put(text, ",%lld],", (long long)frame->location);
    release(name), release(descriptor);
}

void put_stacks(Text *text, JNIEnv *jni) {
    put(text, "\"locals_cut_short\":%d,\"threads\":[", are_locals_cut_short);
    for (size_t t = 0; t < thread_count; t++) {
        put(text, "{\"object\":%lld,\"state\":%d,\"is_virtual\":%d,\"is_main\":%d,\"truncated\":%d,\"references_complete\":%d,\"frames\":[",
            (long long)records[t].id, stacks[t].state, t >= first_virtual, (*jni)->IsSameObject(jni, stacks[t].thread, main_thread),
            stacks[t].frame_count == MAX_FRAMES, records[t].references_complete);
        for (int depth = 0; depth < stacks[t].frame_count; depth++)
            put_frame(text, records[t].classes[depth], &stacks[t].frame_buffer[depth]);
        close_with(text, ']');
        close_with(text, '}');
    }
    close_with(text, ']');
    put(text, "\"late_threads\":[");
    for (size_t i = 0; i < late_count; i++) put(text, "%lld,", (long long)late_threads[i]);
    close_with(text, ']');
    put(text, "\"slots\":[");
    for (Slot *slot = slots; slot < slots + slot_count; slot++)
        put(text, "[%d,%d,%d,\"%c\",%lld],", slot->thread, slot->depth, slot->slot, slot->type, (long long)slot->value);
    close_with(text, ']');
}

void end_stacks(void) {
    for (size_t t = 0; t < thread_count; t++) free(records[t].classes), free(stacks[t].frame_buffer);
    free(records), free(stacks);
    records = NULL, stacks = NULL;
    memset(known, 0, sizeof known);
    thread_count = late_count = slot_count = tagged_count = 0;
}
