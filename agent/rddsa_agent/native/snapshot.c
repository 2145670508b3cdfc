/* One snapshot: stop every thread, read, resume, and only then write the text.
 *
 * The whole pause lies inside one C function, so nothing that befalls the analyst can leave a thread suspended.
 * No Java code runs in it: a suspended thread may hold any lock. */
#include "agent.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_VIRTUAL_THREADS = 256, LOCAL_REFERENCES = 65536, REGION_LOOKS = 500, REGION_WAIT_NS = 100000 };
enum { SHORTEST_LIMIT_NS = 2000000, LIMIT_PER_THREAD_NS = 100000, RESUME_PER_THREAD_NS = 10000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool has_ended;

void lock_snapshots(void) { pthread_mutex_lock(&lock); }
void unlock_snapshots(void) { pthread_mutex_unlock(&lock); }

/* A dying JVM refuses to resume threads, so it has to wait for the snapshot that is being taken. */
void end_snapshots(void) {
    lock_snapshots();
    has_ended = true;
    unlock_snapshots();
}

/* How long reading may go on: the limit of the pause, less a margin and the time that resuming takes. */
static long long reading_time(size_t thread_count) {
    long long limit = (long long)thread_count * LIMIT_PER_THREAD_NS;
    limit = settings.pause_ns ? settings.pause_ns : limit < SHORTEST_LIMIT_NS ? SHORTEST_LIMIT_NS : limit;
    return limit * 3 / 4 - (long long)thread_count * RESUME_PER_THREAD_NS;
}

/* Meets new classes while the program still runs, so that the pause finds their names and layouts ready. */
static void rehearse(JNIEnv *jni) {
    begin_heap();
    read_constants(jni);
    if (read_roots(jni)) walk_heap(jni, now_ns() + 4 * reading_time(0));
    end_heap(jni);
}

static void await_closed_regions(void) {
    for (int look = 0; look < REGION_LOOKS && is_any_region_open(); look++)
        nanosleep(&(struct timespec){.tv_nsec = REGION_WAIT_NS}, NULL);
}

/* Virtual threads are found in the heap, so a short walk comes before the stacks. */
static bool read_threads(JNIEnv *jni, Stopped *stopped, jthread self, long long start, long long allowance) {
    size_t count = stopped->count;
    if (!reserve(&stopped->threads, &stopped->capacity, count + 1 + MAX_VIRTUAL_THREADS, sizeof(jthread))) return false;
    if (self) stopped->threads[count++] = self;
    size_t platform_count = count;
    if (may_have_virtual_threads()) {
        walk_heap(jni, start + allowance / 3);
        count += find_virtual_threads(stopped->threads + count, MAX_VIRTUAL_THREADS);
    }
    return read_stacks(jni, stopped->threads, count, platform_count, start + allowance * 2 / 3);
}

static void take(JNIEnv *jni, Text *text) {
    Stopped stopped = {0};
    jthread self = NULL;
    if ((*jvmti)->GetCurrentThread(jvmti, &self) || !(*jni)->IsSameObject(jni, self, main_thread)) self = NULL;
    read_constants(jni);
    await_closed_regions();
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    long long start = now_ns();
    bool is_whole = stop_program(jni, &stopped) && !is_any_region_open();
    long long allowance = reading_time(stopped.count);
    is_whole = is_whole && read_roots(jni) && read_threads(jni, &stopped, self, start, allowance);
    MainState state = main_state();
    jlong arguments = is_whole ? intern(jni, main_arguments(jni), FOLLOW_APPLICATION) : 0;
    if (is_whole) walk_heap(jni, start + allowance);
    is_whole = is_whole && add_late_threads(jni, &stopped);
    is_whole &= resume_program(&stopped);
    long long pause = now_ns() - start;

    text->failed = !is_whole;
    if (!is_whole) return;
    put(text, "{\"time_us\":%lld,\"pause_ns\":%lld,\"main_state\":%d,\"arguments\":%lld,",
        wall.tv_sec * 1000000LL + wall.tv_nsec / 1000, pause, state, arguments ? (long long)arguments : UNREAD);
    put(text, "\"has_native_code\":%d,", has_native_code());
    put_spool(text);
    put_stacks(text, jni);
    put_roots(text);
    put_heap(text, jni);
    close_with(text, '}');
}

/* Returns JSON to be freed, or NULL when no whole snapshot could be had. */
char *take_snapshot(JNIEnv *jni) {
    Text text = {.failed = true};
    lock_snapshots();
    if (!has_ended && !(*jni)->PushLocalFrame(jni, LOCAL_REFERENCES)) {
        forget_unloaded_classes(jni);
        if (list_roots(jni)) {
            rehearse(jni);
            begin_heap();
            take(jni, &text);
            end_stacks();
            end_heap(jni);
        }
        (*jni)->PopLocalFrame(jni, NULL);
    }
    unlock_snapshots();
    (*jni)->ExceptionClear(jni);
    if (text.failed) {
        free(text.data);
        return NULL;
    }
    text.data[text.length - 1] = '\0';
    return text.data;
}
