/* One snapshot: stop every thread, read, resume, and only then write the text.
 *
 * The whole pause lies inside one C function, so nothing that befalls Python or the analyst can leave a thread
 * suspended. No Java code runs in it: a suspended thread may hold any lock. */
#include "agent.h"

#include <stdlib.h>
#include <time.h>

enum { MAX_SWEEPS = 16, MAX_VIRTUAL_THREADS = 256, WALK_NS = 2500000 };

typedef struct {
    jthread *threads;
    size_t count, capacity;
    bool has_virtual;
} Stopped;

/* A thread that is not stopped yet may start another, so sweep until a sweep stops none. */
static bool stop_threads(JNIEnv *jni, Stopped *stopped) {
    jthread self = NULL;
    if ((*jvmti)->GetCurrentThread(jvmti, &self)) return false;
    for (int sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        jint count = 0, running = 0;
        jthread *threads = NULL;
        if ((*jvmti)->GetAllThreads(jvmti, &count, &threads)) return false;
        for (jint i = 0; i < count; i++) {
            bool is_known = (*jni)->IsSameObject(jni, threads[i], self);
            for (size_t j = 0; j < stopped->count && !is_known; j++)
                is_known = (*jni)->IsSameObject(jni, threads[i], stopped->threads[(i + j) % stopped->count]);
            if (!is_known) threads[running++] = threads[i];
        }
        jvmtiError *results = calloc(running + 1, sizeof *results);
        bool failed = !results
            || !reserve(&stopped->threads, &stopped->capacity, stopped->count + running, sizeof(jthread))
            || (running && (*jvmti)->SuspendThreadList(jvmti, running, threads, results));
        jint attempted = failed ? 0 : running;
        for (jint i = 0; i < attempted; i++) {
            if (results[i] == JVMTI_ERROR_NONE) stopped->threads[stopped->count++] = threads[i];
            else failed |= results[i] != JVMTI_ERROR_THREAD_NOT_ALIVE;
        }
        free(results), release(threads);
        if (failed || !running) return !failed;
    }
    return false;
}

/* A mounted virtual thread runs on while its carrier is suspended, and may start platform threads. */
static bool stop_virtual_threads(JNIEnv *jni, Stopped *stopped) {
#ifdef JNI_VERSION_21
    stopped->has_virtual = true;
    return !(*jvmti)->SuspendAllVirtualThreads(jvmti, 0, NULL) && stop_threads(jni, stopped);
#else
    (void)jni, (void)stopped;
    return true;
#endif
}

static void resume_threads(Stopped *stopped) {
#ifdef JNI_VERSION_21
    if (stopped->has_virtual) (*jvmti)->ResumeAllVirtualThreads(jvmti, 0, NULL);
#endif
    for (size_t i = 0; i < stopped->count; i++) (*jvmti)->ResumeThread(jvmti, stopped->threads[i]);
    free(stopped->threads);
}

static bool read_classes(JNIEnv *jni) {
    jint count = 0;
    jclass *mirrors = NULL;
    if ((*jvmti)->GetLoadedClasses(jvmti, &count, &mirrors)) return false;
    read_statics(jni, mirrors, count);
    release(mirrors);
    return true;
}

/* Meets new classes while the program still runs, so that the pause finds their names and layouts ready. */
static void rehearse(JNIEnv *jni) {
    if ((*jni)->PushLocalFrame(jni, 65536)) return;
    begin_heap();
    if (read_classes(jni)) walk_heap(jni, now_ns() + WALK_NS);
    end_heap();
    (*jni)->PopLocalFrame(jni, NULL);
}

/* Virtual threads are found in the heap, so a short walk comes before the stacks. */
static bool read_threads(JNIEnv *jni, Stopped *stopped) {
    size_t count = stopped->count;
    if (stopped->has_virtual) {
        if (!reserve(&stopped->threads, &stopped->capacity, count + MAX_VIRTUAL_THREADS, sizeof(jthread))) return false;
        walk_heap(jni, now_ns() + WALK_NS / 2);
        count += find_virtual_threads(stopped->threads + count, MAX_VIRTUAL_THREADS);
    }
    return read_stacks(jni, stopped->threads, count, stopped->count);
}

static void take(JNIEnv *jni, Text *text) {
    Stopped stopped = {0};
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    long long start = now_ns();
    bool is_whole = stop_threads(jni, &stopped) && stop_virtual_threads(jni, &stopped) && read_classes(jni)
        && read_threads(jni, &stopped);
    int main_state = rddsa_main_state();
    jlong arguments = intern(jni, (*jni)->NewLocalRef(jni, main_arguments), FOLLOW_APPLICATION);
    if (is_whole) walk_heap(jni, now_ns() + WALK_NS);
    resume_threads(&stopped);
    long long pause = now_ns() - start;

    text->failed = !is_whole;
    if (!is_whole) return;
    put(text, "{\"time_us\":%lld,\"pause_ns\":%lld,\"main_state\":%d,\"arguments\":%lld,",
        wall.tv_sec * 1000000LL + wall.tv_nsec / 1000, pause, main_state, (long long)arguments);
    put_stacks(text, jni);
    put_heap(text, jni);
    close_with(text, '}');
}

/* Returns JSON for rddsa_free, or NULL when no whole snapshot could be had. One caller at a time. */
EXPORT char *rddsa_snapshot(void) {
    JNIEnv *jni;
    JavaVMAttachArgs attachment = {.version = JNI_VERSION_10, .name = "rddsa snapshot"};
    if ((*vm)->GetEnv(vm, (void **)&jni, JNI_VERSION_10)
        && (*vm)->AttachCurrentThreadAsDaemon(vm, (void **)&jni, &attachment))
        return NULL;
    Text text = {.failed = true};
    rehearse(jni);
    if (!(*jni)->PushLocalFrame(jni, 65536)) {
        begin_heap();
        take(jni, &text);
        end_stacks();
        end_heap();
        (*jni)->PopLocalFrame(jni, NULL);
    }
    (*jni)->ExceptionClear(jni);
    if (text.failed) {
        free(text.data);
        return NULL;
    }
    text.data[text.length - 1] = '\0';
    return text.data;
}

EXPORT void rddsa_free(char *snapshot) { free(snapshot); }
