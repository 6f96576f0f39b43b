/* What the tests share. They run in the directory where .ci/steps/c.sh builds their indexes. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <oneprobe.h>

#define CHECK(condition) check(condition, #condition, __LINE__)

static inline void check(bool holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s (last error: %s)\n", line, condition, oneprobe_last_error());
        exit(1);
    }
}

static inline oneprobe_index *open_index(const char *path, uint32_t flags) {
    oneprobe_index *index;
    CHECK(oneprobe_open(path, flags, &index) == ONEPROBE_OK);
    return index;
}

static inline bool equals(const void *data, size_t size, const char *text) {
    return size == strlen(text) && memcmp(data, text, size) == 0;
}
