/* Included before each file of the JVMTI library: its calls of calloc go wrong as the file named in FAULTS says.
 * "N fail" makes the Nth from now on fail; "N hang" makes it wait until the file is removed. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

__attribute__((weak)) int calls_so_far;

static inline void *faulty_calloc(size_t count, size_t size) {
    const char *path = getenv("FAULTS");
    FILE *file = fopen(path, "r");
    int victim = 0;
    char fault = 0;
    if (file && fscanf(file, "%d %c", &victim, &fault) != 2) victim = 0;
    if (file) fclose(file);
    if (!victim) calls_so_far = 0;
    if (!victim || ++calls_so_far != victim) return calloc(count, size);
    if (fault == 'f') return NULL;
    puts("HANGING"), fflush(stdout);
    while (!access(path, F_OK)) usleep(1000);
    return calloc(count, size);
}

#define calloc faulty_calloc
