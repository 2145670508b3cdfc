/* The classes whose statics a snapshot reads: all outside the JDK, and a few inside.
 *
 * A server has thousands, so as much as can be is done before the pause. They are listed then, and the pause adds only
 * those that were prepared since: no code of a class runs before that event. The final statics of a class that is
 * initialised are read then too, since they keep their values. */
#include "agent.h"

#include <pthread.h>
#include <string.h>

enum { MAX_NEWCOMERS = 512, MAX_LOADERS = 64 };

typedef struct {
    jclass mirror;
    Class *class;
    jint status;
    bool is_read, has_constants_read;
    size_t start;
} Root;

static Root *roots;
static size_t root_count, root_capacity;
static long listing;
static jclass of_own_loader[MAX_LOADERS]; /* a class of each */
static size_t loader_count;
static bool are_assertions_changed, has_virtual_threads;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* held over no call into the JVM, so by no suspended thread */
static jweak newcomers[MAX_NEWCOMERS];
static size_t newcomer_count;
static bool is_newcomer_lost;

bool may_have_virtual_threads(void) { return has_virtual_threads; }

void note_new_root(JNIEnv *jni, jclass mirror) {
    jweak newcomer = (*jni)->NewWeakGlobalRef(jni, mirror);
    pthread_mutex_lock(&lock);
    bool is_kept = newcomer && newcomer_count < MAX_NEWCOMERS;
    if (is_kept) newcomers[newcomer_count++] = newcomer;
    else is_newcomer_lost = true;
    pthread_mutex_unlock(&lock);
    if (newcomer && !is_kept) (*jni)->DeleteWeakGlobalRef(jni, newcomer);
}

/* Takes over the local reference, which keeps the class from being unloaded. */
static bool add_root(JNIEnv *jni, jclass mirror) {
    Class *class = class_of(jni, mirror);
    bool failed = !class || !reserve(&roots, &root_capacity, root_count + 1, sizeof *roots);
    if (failed || !class->is_root || class->listing == listing) {
        (*jni)->DeleteLocalRef(jni, mirror);
        return !failed;
    }
    const char *before = root_count ? roots[root_count - 1].class->origin : NULL;
    bool is_new_loader = class->loader == LOADER_OTHER && !(before && class->origin && !strcmp(before, class->origin));
    if (is_new_loader && loader_count++ < MAX_LOADERS) of_own_loader[loader_count - 1] = mirror;
    class->listing = listing;
    roots[root_count++] = (Root){.mirror = mirror, .class = class};
    return true;
}

static bool add_loaded_classes(JNIEnv *jni) {
    jint count = 0;
    jclass *mirrors = NULL;
    bool is_whole = !(*jvmti)->GetLoadedClasses(jvmti, &count, &mirrors);
    for (jint i = 0; i < count && is_whole; i++) is_whole = add_root(jni, mirrors[i]);
    release(mirrors);
    return is_whole;
}

static bool add_newcomers(JNIEnv *jni, bool wants_all) {
    static jweak taken[MAX_NEWCOMERS];
    pthread_mutex_lock(&lock);
    size_t count = newcomer_count;
    memcpy(taken, newcomers, count * sizeof *taken);
    wants_all |= is_newcomer_lost;
    newcomer_count = is_newcomer_lost = 0;
    pthread_mutex_unlock(&lock);
    bool is_whole = !wants_all || add_loaded_classes(jni);
    for (size_t i = 0; i < count; i++) {
        jclass mirror = (*jni)->NewLocalRef(jni, taken[i]);
        if (mirror) is_whole &= add_root(jni, mirror);
        (*jni)->DeleteWeakGlobalRef(jni, taken[i]);
    }
    return is_whole;
}

bool list_roots(JNIEnv *jni) {
    listing++;
    root_count = loader_count = 0;
    return add_newcomers(jni, true);
}

/* Not the JDK's: `System.out` is final, and yet it changes. */
void read_constants(JNIEnv *jni) {
    for (Root *root = roots; root < roots + root_count; root++) {
        root->is_read = root->has_constants_read = root->class->loader != LOADER_JDK
            && !(*jvmti)->GetClassStatus(jvmti, root->mirror, &root->status) && (root->status & JVMTI_CLASS_STATUS_INITIALIZED)
            && make_room_for_statics(jni, root->mirror, root->class, &root->start);
        if (root->is_read) read_statics(jni, root->mirror, root->class, root->start, true);
    }
}

static bool read_root(JNIEnv *jni, Root *root) {
    if (!root->has_constants_read) {
        if ((*jvmti)->GetClassStatus(jvmti, root->mirror, &root->status)) return false;
        if (!(root->status & JVMTI_CLASS_STATUS_PREPARED)) return true;
        root->is_read = make_room_for_statics(jni, root->mirror, root->class, &root->start);
        if (root->is_read) read_statics(jni, root->mirror, root->class, root->start, true);
    }
    if (root->is_read && root->class->has_variables) read_statics(jni, root->mirror, root->class, root->start, false);
    has_virtual_threads |= root->class->loader == LOADER_JDK && !strcmp(root->class->signature, "Ljava/lang/VirtualThread;");
    /* Without the statics of a class that is being initialised, they would pass for unset. */
    return root->is_read || (root->status & JVMTI_CLASS_STATUS_INITIALIZED);
}

bool read_roots(JNIEnv *jni) {
    if (!add_newcomers(jni, false)) return false;
    has_virtual_threads = false;
    for (Root *root = roots; root < roots + root_count; root++)
        if (!read_root(jni, root)) return false;
    are_assertions_changed = loader_count > MAX_LOADERS;
    for (size_t i = 0; i < loader_count && !are_assertions_changed; i++)
        are_assertions_changed = has_own_assertions(jni, of_own_loader[i]);
    return true;
}

void put_roots(Text *text) {
    put(text, "\"assertions_changed\":%d,\"roots\":[", are_assertions_changed);
    for (Root *root = roots; root < roots + root_count; root++) {
        put(text, "{\"class\":%d,\"status\":%d,", mention(root->class), root->status);
        if (root->is_read) put_values(text, root->start, root->class->static_count);
        close_with(text, '}');
    }
    close_with(text, ']');
}
