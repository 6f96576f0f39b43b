/* Prints a key and its value for each key given, or for every key of the index:
 *
 *     lookup FILE [KEY]...
 *
 * The index must have byte strings or text for keys. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <oneprobe.h>

static void print(oneprobe_key key, oneprobe_value value, const char *type) {
    fwrite(key.data, 1, key.size, stdout);
    if (strcmp(type, "bytes") == 0 || strcmp(type, "text") == 0) {
        putchar('\t');
        fwrite(value.data, 1, value.size, stdout);
    } else if (strcmp(type, "vector") == 0) {
        const float *numbers = value.data;
        for (size_t i = 0; i < value.size / sizeof(float); i++)
            printf("%c%.9g", i == 0 ? '\t' : ' ', numbers[i]);
    } else if (strcmp(type, "int") == 0) {
        printf("\t%" PRId64, oneprobe_value_int(&value));
    } else if (strcmp(type, "f32") == 0) {
        printf("\t%.9g", oneprobe_value_f32(&value));
    } else if (strcmp(type, "f64") == 0) {
        printf("\t%.17g", oneprobe_value_f64(&value));
    } else if (strcmp(type, "none") != 0) {
        printf("\t%" PRIu64, value.number);
    }
    putchar('\n');
}

/* Copying works for every index, compressed or not. The buffer grows to the largest value. */
static oneprobe_status get(const oneprobe_index *index, oneprobe_key key, oneprobe_buffer *buffer,
                           oneprobe_value *value) {
    oneprobe_status status = oneprobe_get_into(index, key.data, key.size, buffer, value);
    if (status != ONEPROBE_BUFFER_TOO_SMALL)
        return status;
    free(buffer->data);
    buffer->data = malloc(buffer->size);
    buffer->capacity = buffer->data ? buffer->size : 0;
    return oneprobe_get_into(index, key.data, key.size, buffer, value);
}

static oneprobe_status print_some(const oneprobe_index *index, char **words) {
    oneprobe_status outcome = ONEPROBE_OK;
    oneprobe_buffer buffer = {NULL, 0, 0};
    for (; *words && outcome >= 0; words++) {
        oneprobe_key key = {*words, strlen(*words)};
        oneprobe_value value;
        oneprobe_status status = get(index, key, &buffer, &value);
        if (status == ONEPROBE_OK)
            print(key, value, oneprobe_value_type(index));
        else
            outcome = status;
    }
    free(buffer.data);
    return outcome;
}

static oneprobe_status print_all(const oneprobe_index *index) {
    oneprobe_cursor *cursor;
    oneprobe_key key;
    oneprobe_value value;
    oneprobe_status status = oneprobe_iterate(index, &cursor);
    while (status == ONEPROBE_OK && (status = oneprobe_next(cursor, &key, &value)) == ONEPROBE_OK)
        print(key, value, oneprobe_value_type(index));
    oneprobe_cursor_close(cursor);
    return status == ONEPROBE_NOT_FOUND ? ONEPROBE_OK : status;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        fputs("usage: lookup FILE [KEY]...\n", stderr);
        return 2;
    }
    oneprobe_index *index;
    oneprobe_status status = oneprobe_open(argv[1], 0, &index);
    if (status == ONEPROBE_OK)
        status = argc > 2 ? print_some(index, argv + 2) : print_all(index);
    oneprobe_close(index);
    if (status < 0) {
        fprintf(stderr, "error: %s\n", oneprobe_last_error());
        return 2;
    }
    return status == ONEPROBE_NOT_FOUND;
}
