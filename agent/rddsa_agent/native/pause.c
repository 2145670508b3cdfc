/* Stopping the program's threads and resuming them, with a guard that resumes them if we fail to. */
#include "agent.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_SWEEPS = 16, MAX_OWN_THREADS = 2, GUARD_S = 1, BATCH = 256 };

static jthread own_threads[MAX_OWN_THREADS];
static size_t own_count;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static long pause_number;
static bool is_paused, is_abandoned, is_guard_resuming;

void add_own_thread(jthread global_reference) {
    if (own_count < MAX_OWN_THREADS) own_threads[own_count++] = global_reference;
}

/* Searches from `hint`, since each listing has the threads in the same order. */
static bool is_among(JNIEnv *jni, jthread thread, const jthread *threads, size_t count, size_t *hint) {
    for (size_t i = 0; i < count; i++) {
        size_t at = (*hint + i) % count;
        if ((*jni)->IsSameObject(jni, thread, threads[at])) return *hint = at + 1, true;
    }
    return false;
}

/* The platform threads that are neither stopped nor ours. The list is to be released. */
bool list_unstopped(JNIEnv *jni, const Stopped *stopped, jint *unstopped, jthread **list) {
    jthread spared[MAX_OWN_THREADS + 1] = {own_threads[0], own_threads[1]};
    jint count = 0;
    size_t hint = 0, spared_hint = 0;
    if ((*jvmti)->GetCurrentThread(jvmti, &spared[MAX_OWN_THREADS]) || (*jvmti)->GetAllThreads(jvmti, &count, list))
        return false;
    jthread *threads = *list;
    *unstopped = 0;
    for (jint i = 0; i < count; i++)
        if (is_among(jni, threads[i], stopped->threads, stopped->count, &hint)
            || is_among(jni, threads[i], spared, MAX_OWN_THREADS + 1, &spared_hint))
            (*jni)->DeleteLocalRef(jni, threads[i]);
        else
            threads[(*unstopped)++] = threads[i];
    return true;
}

/* A thread that waits for one of the JVM's own locks counts as suspended, and yet finishes its call into the JVM. So it
 * may start a thread after the last sweep, and native code may attach one at any time. Such a thread waits here, before
 * its first instruction. One that got past before the pause began is in the JVM's list, where the sweeps find it. */
void JNICALL hold_new_thread(jvmtiEnv *env, JNIEnv *jni, jthread thread) {
    (void)env;
    size_t hint = 0;
    if (is_among(jni, thread, own_threads, MAX_OWN_THREADS, &hint)) return;
    pthread_mutex_lock(&lock);
    while (is_paused && !is_abandoned) pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
}

/* A thread that is not stopped yet may start another, so sweep until a sweep stops none. */
static bool stop_threads(JNIEnv *jni, Stopped *stopped) {
    for (int sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        jint running = 0;
        jthread *threads = NULL;
        if (!list_unstopped(jni, stopped, &running, &threads)) return false;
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

/* A mounted virtual thread runs on while its carrier is suspended, and may start platform threads. This also
 * holds back every virtual thread that is started or mounted later. */
static bool stop_virtual_threads(JNIEnv *jni, Stopped *stopped) {
#ifdef JNI_VERSION_21
    stopped->has_virtual = true;
    return !(*jvmti)->SuspendAllVirtualThreads(jvmti, 0, NULL) && stop_threads(jni, stopped);
#else
    (void)jni, (void)stopped;
    return true;
#endif
}

static void resume_virtual_threads(void) {
#ifdef JNI_VERSION_21
    (*jvmti)->ResumeAllVirtualThreads(jvmti, 0, NULL);
#endif
}

/* Whatever it answers, `resume_program` must follow. */
bool stop_program(JNIEnv *jni, Stopped *stopped) {
    pthread_mutex_lock(&lock);
    while (is_guard_resuming) pthread_cond_wait(&changed, &lock);
    pause_number++, is_paused = true, is_abandoned = false;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return stop_threads(jni, stopped) && stop_virtual_threads(jni, stopped);
}

/* Answers whether the program really stood still all the while. */
bool resume_program(Stopped *stopped) {
    if (stopped->has_virtual) resume_virtual_threads();
    for (size_t done = 0; done < stopped->count; done += BATCH) {
        jvmtiError results[BATCH];
        size_t left = stopped->count - done;
        (*jvmti)->ResumeThreadList(jvmti, left < BATCH ? left : BATCH, stopped->threads + done, results);
    }
    free(stopped->threads);
    pthread_mutex_lock(&lock);
    bool was_still = !is_abandoned;
    is_paused = false;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return was_still;
}

static void resume_all(JNIEnv *jni) {
    jint count = 0;
    jthread *threads = NULL;
    if (!(*jvmti)->GetAllThreads(jvmti, &count, &threads))
        for (jint i = 0; i < count; i++) (*jvmti)->ResumeThread(jvmti, threads[i]), (*jni)->DeleteLocalRef(jni, threads[i]);
    release(threads);
    resume_virtual_threads();
}

void JNICALL guard_pauses(jvmtiEnv *env, JNIEnv *jni, void *unused) {
    (void)env, (void)unused;
    struct timespec patience = {.tv_sec = GUARD_S + settings.pause_ns / 1000000000};
    for (;;) {
        pthread_mutex_lock(&lock);
        while (!is_paused) pthread_cond_wait(&changed, &lock);
        long watched = pause_number;
        pthread_mutex_unlock(&lock);
        for (struct timespec left = patience; nanosleep(&left, &left);) continue;
        pthread_mutex_lock(&lock);
        bool is_stuck = is_guard_resuming = is_paused && pause_number == watched;
        is_abandoned |= is_stuck;
        pthread_mutex_unlock(&lock);
        if (!is_stuck) continue;
        resume_all(jni);
        pthread_mutex_lock(&lock);
        is_guard_resuming = false;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
    }
}
