/* Reading the settings: `key=value` records, each ending in a zero byte, in a memory file that `rddsa run` left open. */
#include "agent.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

Settings settings = {.roots = "", .jdk_modules = "", .control = -1, .spool = -1};

static bool is_settings_file(int descriptor) {
    char path[64], target[64] = "";
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return readlink(path, target, sizeof target - 1) > 0 && starts_with(target, "/memfd:rddsa-settings");
}

/* The program's own children must not inherit it. */
static int own_descriptor(const char *number) {
    int descriptor = atoi(number);
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    return descriptor;
}

static void set(const char *key, char *value) {
    if (!strcmp(key, "roots")) settings.roots = value;
    if (!strcmp(key, "jdk_modules")) settings.jdk_modules = value;
    if (!strcmp(key, "class_path")) settings.class_path = value;
    if (!strcmp(key, "control")) settings.control = own_descriptor(value);
    if (!strcmp(key, "spool")) settings.spool = own_descriptor(value);
    if (!strcmp(key, "pause_ns")) settings.pause_ns = atoll(value);
    if (!strcmp(key, "is_audited")) settings.is_audited = atoi(value);
    if (!strcmp(key, "reporter") && settings.reporter_count < MAX_WORDS) settings.reporter[settings.reporter_count++] = value;
    if (!strcmp(key, "inherited") && settings.inherited_count < MAX_WORDS)
        settings.inherited[settings.inherited_count++] = own_descriptor(value);
}

bool read_settings(const char *descriptor_number) {
    int descriptor = atoi(descriptor_number);
    struct stat status;
    if (!is_settings_file(descriptor) || fstat(descriptor, &status)) return false;
    char *records = calloc(status.st_size + 1, 1); /* kept for good: the settings point into it */
    bool is_read = records && pread(descriptor, records, status.st_size, 0) == status.st_size;
    close(descriptor);
    for (char *record = records, *next; is_read && record < records + status.st_size; record = next) {
        next = record + strlen(record) + 1;
        char *key = strsep(&record, "=");
        if (record) set(key, record);
    }
    return is_read;
}
