/* The classes whose statics a snapshot reads: all outside the JDK, and a few inside.
 *
 * Listing the JVM's classes is slow, so it is done before the pause. No code of a class runs before the event that it
 * is prepared, so the list still serves if there has been no such event since. */
#include "agent.h"

#include <stdatomic.h>
#include <string.h>

typedef struct {
    jclass mirror;
    Class *class;
    jint status;
    bool is_read;
    size_t start;
} Root;

static Root *roots;
static size_t root_count, root_capacity;
static atomic_bool is_stale;
static bool are_assertions_changed, has_virtual_threads;

bool may_have_virtual_threads(void) { return has_virtual_threads; }

void note_new_root(void) { is_stale = true; }

/* The list holds local references, which also keep its classes from being unloaded. */
bool list_roots(JNIEnv *jni) {
    jint count = 0;
    jclass *mirrors = NULL;
    is_stale = false;
    root_count = 0;
    bool failed = (*jvmti)->GetLoadedClasses(jvmti, &count, &mirrors);
    for (jint i = 0; i < count && !failed; i++) {
        Class *class = class_of(jni, mirrors[i]);
        failed = !class || !reserve(&roots, &root_capacity, root_count + 1, sizeof *roots);
        if (!failed && class->is_root) roots[root_count++] = (Root){.mirror = mirrors[i], .class = class};
        else (*jni)->DeleteLocalRef(jni, mirrors[i]);
    }
    release(mirrors);
    return !failed;
}

bool read_roots(JNIEnv *jni) {
    if (is_stale && !list_roots(jni)) return false;
    are_assertions_changed = has_virtual_threads = false;
    for (Root *root = roots; root < roots + root_count; root++) {
        if ((*jvmti)->GetClassStatus(jvmti, root->mirror, &root->status)) return false;
        root->is_read = (root->status & JVMTI_CLASS_STATUS_PREPARED) && read_statics(jni, root->mirror, root->class, &root->start);
        /* Without the statics of a class that is being initialised, they would pass for unset. */
        if (!root->is_read && (root->status & JVMTI_CLASS_STATUS_PREPARED) && !(root->status & JVMTI_CLASS_STATUS_INITIALIZED))
            return false;
        if (root->class->loader == LOADER_JDK) has_virtual_threads |= root->is_read && !strcmp(root->class->signature, "Ljava/lang/VirtualThread;");
        if (root->class->loader == LOADER_OTHER) are_assertions_changed |= has_own_assertions(jni, root->mirror);
    }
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
