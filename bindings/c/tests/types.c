/* The types of keys and values, and the calls that copy. */

#include <math.h>

#include "support.h"

static void signed_keys_and_values_keep_their_sign(void) {
    oneprobe_index *index = open_index("signed.opi", 0);
    oneprobe_value value;
    CHECK(strcmp(oneprobe_key_type(index), "i32") == 0);
    CHECK(oneprobe_get_i64(index, -1, &value) == ONEPROBE_OK);
    CHECK(oneprobe_value_int(&value) == INT64_MIN);
    CHECK(oneprobe_get_i64(index, INT32_MIN, &value) == ONEPROBE_OK);
    CHECK(oneprobe_value_int(&value) == -5);
    CHECK(oneprobe_get(index, "\x80\0\0\7", 4, &value) == ONEPROBE_OK && value.number == 3);
    CHECK(oneprobe_get_u64(index, 7, &value) == ONEPROBE_OK);
    CHECK(oneprobe_get_u64(index, UINT64_MAX, &value) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_get_i64(index, 7 - (INT64_C(1) << 32), &value) == ONEPROBE_NOT_FOUND);
    oneprobe_close(index);

    index = open_index("squares.opi", 0);
    CHECK(oneprobe_get_i64(index, 3, &value) == ONEPROBE_OK && value.number == 9);
    CHECK(oneprobe_get_i64(index, -3, &value) == ONEPROBE_NOT_FOUND);
    oneprobe_close(index);
}

static void floats_keep_their_bits(void) {
    oneprobe_index *narrow = open_index("f32.opi", 0), *wide = open_index("f64.opi", 0);
    oneprobe_value value;
    CHECK(oneprobe_get(narrow, "half", 4, &value) == ONEPROBE_OK);
    CHECK(oneprobe_value_f32(&value) == 0.5f);
    CHECK(oneprobe_get(wide, "zero", 4, &value) == ONEPROBE_OK);
    CHECK(oneprobe_value_f64(&value) == 0 && signbit(oneprobe_value_f64(&value)));
    oneprobe_close(narrow);
    oneprobe_close(wide);
}

static void text_is_used_in_place(void) {
    oneprobe_index *index = open_index("text.opi", 0);
    oneprobe_value value;
    CHECK(oneprobe_get(index, "key7", 4, &value) == ONEPROBE_OK);
    CHECK(equals(value.data, value.size, "value7"));
    oneprobe_close(index);
}

static void vectors_are_copied_and_never_lent(void) {
    oneprobe_index *index = open_index("vectors.opi", 0);
    oneprobe_key keys[] = {{"bb", 2}, {"c", 1}, {"a", 1}};
    oneprobe_value values[3];
    CHECK(oneprobe_get(index, "c", 1, values) == ONEPROBE_UNSUPPORTED);
    CHECK(strstr(oneprobe_last_error(), "vectors") && strstr(oneprobe_last_error(), "get_into"));
    CHECK(oneprobe_get_many(index, keys, 3, values) == ONEPROBE_UNSUPPORTED);

    float numbers[6], expected[] = {4, 5, 6.5, 1, 2, 3};
    oneprobe_buffer buffer = {numbers, sizeof numbers, 0};
    CHECK(oneprobe_get_many_into(index, keys, 3, &buffer, values) == ONEPROBE_OK);
    CHECK(memcmp(numbers, expected, sizeof expected) == 0 && buffer.size == sizeof numbers);
    CHECK(values[0].data == numbers && !values[1].found && values[2].data == numbers + 3);
    oneprobe_close(index);
}

/* Each buffer is on the heap at its exact size, where valgrind sees a byte too many. */
static void short_buffer_learns_the_size_that_suffices(const char *path) {
    enum { ASKED = 1100, TEXT = 32 };
    static char texts[ASKED][TEXT];
    oneprobe_key keys[ASKED];
    oneprobe_value values[ASKED];
    for (int i = 0; i < ASKED; i++)
        keys[i] = (oneprobe_key){texts[i], (size_t)snprintf(texts[i], TEXT, "key%d", i)};
    size_t needed = 10 * 6 + 90 * 7 + 900 * 8;

    oneprobe_index *index = open_index(path, 0);
    oneprobe_buffer buffer = {NULL, 0, 0};
    CHECK(oneprobe_get_into(index, "absent", 6, &buffer, values) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_get_into(index, "key7", 4, &buffer, values) == ONEPROBE_BUFFER_TOO_SMALL);
    CHECK(buffer.size == 6);
    buffer = (oneprobe_buffer){malloc(needed - 1), needed - 1, 0};
    CHECK(oneprobe_get_many_into(index, keys, ASKED, &buffer, values) == ONEPROBE_BUFFER_TOO_SMALL);
    CHECK(buffer.size == needed);
    CHECK(oneprobe_get_into(index, "key7", 4, &buffer, values) == ONEPROBE_OK);
    CHECK(values[0].data == buffer.data && equals(buffer.data, buffer.size, "value7"));
    free(buffer.data);
    buffer = (oneprobe_buffer){malloc(needed), needed, 0};
    CHECK(oneprobe_get_many_into(index, keys, ASKED, &buffer, values) == ONEPROBE_OK);

    oneprobe_buffer missing = {NULL, 1, 0};
    oneprobe_value value;
    CHECK(oneprobe_get_into(index, "key7", 4, &missing, &value) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_get_into(index, "key7", 4, NULL, &value) == ONEPROBE_INVALID_ARGUMENT);
    oneprobe_close(index);

    for (int i = 0; i < ASKED; i++) {
        char text[TEXT];
        snprintf(text, TEXT, "value%d", i);
        CHECK(i < 1000 ? equals(values[i].data, values[i].size, text) : !values[i].found);
    }
    free(buffer.data);
}

static void compressed_values_are_never_lent(void) {
    oneprobe_index *index = open_index("compressed.opi", 0);
    oneprobe_value value;
    CHECK(oneprobe_get(index, "key7", 4, &value) == ONEPROBE_UNSUPPORTED);
    CHECK(strstr(oneprobe_last_error(), "compressed"));
    oneprobe_close(index);
}

int main(void) {
    signed_keys_and_values_keep_their_sign();
    floats_keep_their_bits();
    text_is_used_in_place();
    vectors_are_copied_and_never_lent();
    short_buffer_learns_the_size_that_suffices("words.opi");
    short_buffer_learns_the_size_that_suffices("compressed.opi");
    compressed_values_are_never_lent();
    return 0;
}
