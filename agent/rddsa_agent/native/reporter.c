/* Keeping the reporter, our one child process, running, and talking to it in packets. Never blocks the program.
 *
 * We send events as JSON. It sends a socket on which a new analyst will make requests, or word that the light is green. */
#include "agent.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FAREWELL_MS = 500, LONGEST_DELAY_S = 300, PACKET_GREEN = 'g' };

static int connections[2]; /* a pipe of descriptors, for the thread that answers requests */
static pid_t host, child;
static atomic_bool is_exiting;
static bool is_green;

bool send_event(Text *text) {
    bool sent = !text->failed && send(settings.control, text->data, text->length - 1, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
    free(text->data);
    return sent;
}

int await_connection(void) {
    int connection = -1;
    while (read(connections[0], &connection, sizeof connection) < 0 && errno == EINTR) continue;
    return connection;
}

/* The reporter ends once the log is complete. Whoever waits for the program then finds it so. */
static void report_exit(int status, void *unused) {
    (void)unused;
    if (getpid() != host) return;
    is_exiting = true;
    Text text = {0};
    put(&text, "{\"exit\":%d},", status & 0xff);
    if (send_event(&text)) poll(&(struct pollfd){.fd = settings.control, .events = POLLRDHUP}, 1, FAREWELL_MS);
}

/* In a process group of its own, it is spared the signals that a terminal sends to the program. Its standard input
 * is the control socket. Our end of that keeps its number, since other threads may be sending on it. */
static bool spawn(const char *circumstance) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends)) return false;
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    for (size_t i = 0; i < settings.inherited_count; i++)
        posix_spawn_file_actions_adddup2(&actions, settings.inherited[i], settings.inherited[i]);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    settings.reporter[settings.reporter_count] = (char *)circumstance;
    bool is_started = dup3(ends[0], settings.control, O_CLOEXEC) >= 0
        && !posix_spawn(&child, settings.reporter[0], &actions, &attributes, settings.reporter, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[0]), close(ends[1]);
    return is_started;
}

/* Returns when the other end is closed. */
static void receive_packets(void) {
    for (;;) {
        char kind = 0;
        union { struct cmsghdr header; char space[CMSG_SPACE(sizeof(int))]; } rights;
        struct msghdr packet = {
            .msg_iov = &(struct iovec){&kind, 1}, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights,
        };
        ssize_t size = recvmsg(settings.control, &packet, MSG_CMSG_CLOEXEC);
        if (size < 0 && errno == EINTR) continue;
        if (size <= 0) return;
        is_green |= kind == PACKET_GREEN;
        struct cmsghdr *header = CMSG_FIRSTHDR(&packet);
        if (header && header->cmsg_type == SCM_RIGHTS && write(connections[1], CMSG_DATA(header), sizeof(int)) < 0) return;
    }
}

static void *keep_running(void *unused) {
    for (unsigned delay = 1;; delay = 2 * delay < LONGEST_DELAY_S ? 2 * delay : LONGEST_DELAY_S) {
        long long started = now_ns();
        receive_packets();
        if (!settings.reporter_count) return unused;
        if (child > 0) waitpid(child, NULL, 0);
        if (now_ns() - started > 1000000000LL * LONGEST_DELAY_S) delay = 1;
        sleep(delay);
        if (is_exiting) return unused;
        if (!spawn(is_green ? "green" : "again")) child = 0;
    }
}

bool start_reporter(void) {
    host = getpid();
    if (pipe2(connections, O_CLOEXEC) || (settings.reporter_count && !spawn("first"))) return false;
    on_exit(report_exit, NULL);
    pthread_t keeper;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool is_started = !pthread_create(&keeper, NULL, keep_running, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (is_started) pthread_setname_np(keeper, "rddsa keeper");
    return is_started;
}
