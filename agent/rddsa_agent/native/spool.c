/* Copying class files, as the JVM is about to define them, to a file that the analyst reads.
 *
 * All outside the JDK: a file may be replaced after the JVM has read it, and an agent or a loader may define other bytes. */
#include "agent.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/uio.h>

enum { MAX_SPOOL = 256 << 20 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* held over no call into the JVM, so by no suspended thread */
static long long length;
static atomic_bool is_whole;

static void JNICALL on_class_file(jvmtiEnv *env, JNIEnv *jni, jclass redefined, jobject loader, const char *name,
                                  jobject domain, jint size, const unsigned char *bytes, jint *new_size,
                                  unsigned char **new_bytes) {
    (void)domain, (void)new_size, (void)new_bytes;
    Loader kind = loader_kind(jni, loader);
    if (kind == LOADER_JDK || (name && starts_with(name, "jdk/internal/reflect/Generated"))) return;
    int32_t header[] = {0, redefined != NULL, name ? strlen(name) : 0, size};
    bool failed = kind == LOADER_OTHER && (*env)->GetObjectHashCode(env, loader, &header[0]);
    struct iovec parts[] = {{header, sizeof header}, {(void *)name, header[2]}, {(void *)bytes, size}};
    ssize_t total = sizeof header + header[2] + size;
    pthread_mutex_lock(&lock);
    is_whole = is_whole && !failed && length + total <= MAX_SPOOL && pwritev(settings.spool, parts, 3, length) == total;
    if (is_whole) length += total;
    pthread_mutex_unlock(&lock);
}

/* The JVM passes a class through environments in the order of their making, those that can retransform last.
 * So ours is made as late as can be, to see what all other agents have made of the class. */
static bool listen_last(void) {
    static jvmtiEnv *listener;
    jvmtiEnv *env = NULL;
    jvmtiCapabilities capabilities = {.can_retransform_classes = 1};
    jvmtiEventCallbacks callbacks = {.ClassFileLoadHook = on_class_file};
    if (settings.spool < 0 || (*vm)->GetEnv(vm, (void **)&env, JVMTI_VERSION_11)
        || (*env)->AddCapabilities(env, &capabilities) || (*env)->SetEventCallbacks(env, &callbacks, sizeof callbacks)
        || (*env)->SetEventNotificationMode(env, JVMTI_ENABLE, JVMTI_EVENT_CLASS_FILE_LOAD_HOOK, NULL))
        return false;
    if (listener) (*listener)->SetEventNotificationMode(listener, JVMTI_DISABLE, JVMTI_EVENT_CLASS_FILE_LOAD_HOOK, NULL);
    listener = env;
    return true;
}

void start_spool(void) { is_whole = listen_last(); }

/* For one that a jar launches, or that is attached to the running JVM. */
void note_java_agent(void) {
    if (!listen_last()) is_whole = false;
}

void put_spool(Text *text) {
    pthread_mutex_lock(&lock);
    long long spooled = is_whole ? length : -1;
    pthread_mutex_unlock(&lock);
    put(text, "\"spooled\":%lld,", spooled);
}
