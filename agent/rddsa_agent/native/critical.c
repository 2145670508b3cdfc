/* Knowing whether any thread is in one of JNI's critical regions, as the JDK's zip code often is.
 *
 * No collection can run until such a thread leaves its region, and a suspended one never does. Reading stacks makes
 * the JVM allocate the objects that the compiler had optimised away, and that may need a collection: a deadlock.
 * JVMTI has no question for this, so the four functions are wrapped. */
#include "agent.h"

#include <stdatomic.h>

static jniNativeInterface original;
static atomic_long open_regions;

bool is_any_region_open(void) { return open_regions > 0; }

static void *JNICALL get_array(JNIEnv *jni, jarray array, jboolean *is_copy) {
    open_regions++;
    void *elements = original.GetPrimitiveArrayCritical(jni, array, is_copy);
    if (!elements) open_regions--;
    return elements;
}

static void JNICALL release_array(JNIEnv *jni, jarray array, void *elements, jint mode) {
    original.ReleasePrimitiveArrayCritical(jni, array, elements, mode);
    open_regions--;
}

static const jchar *JNICALL get_string(JNIEnv *jni, jstring string, jboolean *is_copy) {
    open_regions++;
    const jchar *units = original.GetStringCritical(jni, string, is_copy);
    if (!units) open_regions--;
    return units;
}

static void JNICALL release_string(JNIEnv *jni, jstring string, const jchar *units) {
    original.ReleaseStringCritical(jni, string, units);
    open_regions--;
}

void count_critical_regions(void) {
    jniNativeInterface *table = NULL;
    if ((*jvmti)->GetJNIFunctionTable(jvmti, &table)) return;
    original = *table;
    table->GetPrimitiveArrayCritical = get_array, table->ReleasePrimitiveArrayCritical = release_array;
    table->GetStringCritical = get_string, table->ReleaseStringCritical = release_string;
    (*jvmti)->SetJNIFunctionTable(jvmti, table);
    release(table);
}
