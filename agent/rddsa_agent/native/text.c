/* Writing JSON into a buffer that grows. The output is ASCII, whatever the input. */
#include "agent.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool reserve(void *array, size_t *capacity, size_t needed, size_t item_size) {
    if (needed <= *capacity) return true;
    size_t larger = needed * 2 + 16;
    void *items;
    memcpy(&items, array, sizeof items);
    items = realloc(items, larger * item_size);
    if (!items) return false;
    memcpy(array, &items, sizeof items);
    *capacity = larger;
    return true;
}

bool starts_with(const char *text, const char *prefix) { return !strncmp(text, prefix, strlen(prefix)); }

void put(Text *text, const char *format, ...) {
    for (size_t room = 64; !text->failed;) {
        if (!reserve(&text->data, &text->capacity, text->length + room, 1)) break;
        va_list arguments;
        va_start(arguments, format);
        int size = vsnprintf(text->data + text->length, room, format, arguments);
        va_end(arguments);
        if (size < 0) break;
        if ((size_t)size < room) {
            text->length += size;
            return;
        }
        room = size + 1;
    }
    text->failed = true;
}

static void put_char(Text *text, unsigned unit) {
    if (unit < ' ' || unit > '~' || unit == '"' || unit == '\\') put(text, "\\u%04x", unit);
    else if (reserve(&text->data, &text->capacity, text->length + 1, 1)) text->data[text->length++] = unit;
    else text->failed = true;
}

void put_name(Text *text, const char *modified_utf8) {
    put(text, "\"");
    for (const unsigned char *at = (const unsigned char *)modified_utf8; *at;) {
        int more = *at < 0x80 ? 0 : *at < 0xe0 ? 1 : 2;
        unsigned unit = *at++ & (more == 0 ? 0x7f : more == 1 ? 0x1f : 0x0f);
        for (; more && *at; more--) unit = unit << 6 | (*at++ & 0x3f);
        put_char(text, unit);
    }
    put(text, "\"");
}

void put_string(Text *text, JNIEnv *jni, jstring string) {
    if (!string) {
        put(text, "null");
        return;
    }
    jchar units[256];
    jsize length = (*jni)->GetStringLength(jni, string);
    put(text, "\"");
    for (jsize start = 0; start < length; start += 256) {
        jsize count = length - start < 256 ? length - start : 256;
        (*jni)->GetStringRegion(jni, string, start, count, units);
        for (jsize i = 0; i < count; i++) put_char(text, units[i]);
    }
    put(text, "\"");
}

void put_hex(Text *text, const unsigned char *bytes, size_t count) {
    put(text, "\"");
    for (size_t i = 0; i < count; i++) put(text, "%02x", bytes[i]);
    put(text, "\"");
}

void close_with(Text *text, char bracket) {
    if (!text->failed && text->length && text->data[text->length - 1] == ',') text->length--;
    put(text, "%c,", bracket);
}
