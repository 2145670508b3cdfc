/* Answering the analyst. A request is a letter, a length and that many bytes; an answer is a length and the bytes.
 *
 * No thread is ever suspended while we wait for the analyst, so it may hang or die at any point. */
#include "agent.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MAX_REQUEST = 64 << 20 };

static bool transfer(int connection, void *bytes, size_t count, bool is_sending) {
    for (char *at = bytes; count;) {
        ssize_t done = is_sending ? send(connection, at, count, MSG_NOSIGNAL) : recv(connection, at, count, 0);
        if (done < 0 && errno == EINTR) continue;
        if (done <= 0) return false;
        at += done, count -= done;
    }
    return true;
}

static bool answer(int connection, const char *text) {
    uint32_t length = text ? strlen(text) : 0;
    return transfer(connection, &length, sizeof length, true) && transfer(connection, (char *)text, length, true);
}

/* Four strings for each plan. */
static void add_plans(const char *at, const char *end) {
    lock_snapshots();
    for (const char *parts[4]; at < end;) {
        size_t count = 0;
        for (; count < 4 && at < end; at += strlen(at) + 1) parts[count++] = at;
        if (count == 4) add_plan(parts[0], atoi(parts[1]), atoi(parts[2]), parts[3]);
    }
    unlock_snapshots();
}

static bool serve_one(JNIEnv *jni, int connection) {
    char kind = 0, *content = NULL;
    uint32_t length = 0;
    bool is_open = transfer(connection, &kind, 1, false) && transfer(connection, &length, sizeof length, false)
        && length <= MAX_REQUEST && (content = calloc(length + 1, 1)) && transfer(connection, content, length, false);
    Text text = {0};
    if (is_open && kind == 'p') add_plans(content, content + length);
    if (is_open && kind == 's') text.data = take_snapshot(jni);
    if (is_open && kind == 'm') put_launch(&text);
    is_open = is_open && answer(connection, kind == 'l' ? launch_snapshot() : text.failed ? NULL : text.data);
    free(content), free(text.data);
    return is_open;
}

void JNICALL answer_requests(jvmtiEnv *env, JNIEnv *jni, void *unused) {
    (void)env, (void)unused;
    for (int connection; (connection = await_connection()) >= 0;) {
        while (serve_one(jni, connection)) continue;
        close(connection);
        lock_snapshots();
        forget_plans();
        unlock_snapshots();
    }
}
