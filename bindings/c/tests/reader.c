/* Opening, lookups in place, and cursors. */

#include <pthread.h>

#include "support.h"

/* Each index has this many keys, made from the numbers below it. */
enum { KEYS = 1000, TEXT = 32 };

/* The file's bytes, one past the start of a new allocation that ends where they do. */
static unsigned char *read_at_odd_address(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    *size = (size_t)ftell(file);
    rewind(file);
    unsigned char *bytes = malloc(*size + 1);
    CHECK(bytes && fread(bytes + 1, 1, *size, file) == *size);
    fclose(file);
    return bytes + 1;
}

static oneprobe_key word(char *text, int number) {
    return (oneprobe_key){text, (size_t)snprintf(text, TEXT, "key%d", number)};
}

static bool is_answer_for(oneprobe_value value, int number) {
    char text[TEXT];
    snprintf(text, TEXT, "value%d", number);
    return number < KEYS ? value.found && equals(value.data, value.size, text) : !value.found;
}

static void *look_up_every_word(void *index) {
    for (int number = 0; number < KEYS + 100; number++) {
        char text[TEXT];
        oneprobe_key key = word(text, number);
        oneprobe_value value;
        oneprobe_status expected = number < KEYS ? ONEPROBE_OK : ONEPROBE_NOT_FOUND;
        CHECK(oneprobe_get(index, key.data, key.size, &value) == expected);
        CHECK(is_answer_for(value, number));
    }
    CHECK(strcmp(oneprobe_last_error(), "") == 0);
    return NULL;
}

static void threads_share_an_index_but_not_errors(void) {
    oneprobe_index *index = open_index("words.opi", 0);
    CHECK(oneprobe_verify(NULL) == ONEPROBE_INVALID_ARGUMENT);
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        CHECK(pthread_create(&threads[i], NULL, look_up_every_word, index) == 0);
    for (int i = 0; i < 3; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    CHECK(strcmp(oneprobe_last_error(), "index is NULL") == 0);
    oneprobe_close(index);
}

static void batch_borrows_from_memory_at_an_odd_address(void) {
    enum { ASKED = KEYS + 100 };
    static char texts[ASKED][TEXT];
    oneprobe_key keys[ASKED];
    oneprobe_value values[ASKED];
    size_t size;
    unsigned char *bytes = read_at_odd_address("words.opi", &size);
    oneprobe_index *index;
    CHECK(oneprobe_open_memory(bytes, size, 0, &index) == ONEPROBE_OK);
    for (int number = 0; number < ASKED; number++)
        keys[number] = word(texts[number], number);
    CHECK(oneprobe_get_many(index, keys, ASKED, values) == ONEPROBE_OK);
    for (int number = 0; number < ASKED; number++)
        CHECK(is_answer_for(values[number], number));
    CHECK((uintptr_t)values[0].data - (uintptr_t)bytes < size);
    CHECK(oneprobe_verify(index) == ONEPROBE_OK);
    oneprobe_close(index);
    free(bytes - 1);
}

static void table_has_integer_keys_ids_and_iterates(void) {
    oneprobe_index *index = open_index("squares.opi", 0);
    CHECK(oneprobe_len(index) == KEYS);
    CHECK(strcmp(oneprobe_key_type(index), "u32") == 0);
    CHECK(strcmp(oneprobe_value_type(index), "uint") == 0);
    oneprobe_value value;
    CHECK(oneprobe_get_u64(index, 12, &value) == ONEPROBE_OK && value.number == 144);
    CHECK(oneprobe_get_u64(index, 12 + (UINT64_C(1) << 32), &value) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_get(index, "abc", 3, &value) == ONEPROBE_INVALID_ARGUMENT);

    oneprobe_cursor *cursor;
    oneprobe_key key;
    bool seen[KEYS] = {false};
    CHECK(oneprobe_iterate(index, &cursor) == ONEPROBE_OK);
    for (int count = 0; count < KEYS; count++) {
        CHECK(oneprobe_next(cursor, &key, &value) == ONEPROBE_OK && key.size == 4);
        const unsigned char *bytes = key.data;
        uint64_t root = bytes[2] * 256u + bytes[3], id;
        CHECK(value.number == root * root);
        CHECK(oneprobe_id(index, key.data, key.size, &id) == ONEPROBE_OK && id < KEYS && !seen[id]);
        seen[id] = true;
    }
    CHECK(oneprobe_next(cursor, &key, &value) == ONEPROBE_NOT_FOUND);
    oneprobe_cursor_close(cursor);
    oneprobe_close(index);
}

static void values_of_one_key_come_in_order(const char *path, const void *data, size_t size) {
    const char *expected[] = {"one", "", "three"};
    oneprobe_index *index = open_index(path, 0);
    oneprobe_cursor *cursor;
    oneprobe_key key;
    oneprobe_value values[4];
    CHECK(oneprobe_get_all(index, data, size, &cursor) == ONEPROBE_OK);
    for (int i = 0; i < 3; i++)
        CHECK(oneprobe_next(cursor, &key, &values[i]) == ONEPROBE_OK && key.size == size);
    CHECK(oneprobe_next(cursor, &key, &values[3]) == ONEPROBE_NOT_FOUND);
    oneprobe_cursor_close(cursor);
    for (int i = 0; i < 3; i++)
        CHECK(values[i].found && equals(values[i].data, values[i].size, expected[i]));
    oneprobe_close(index);
}

static void approximate_index_needs_the_flag(void) {
    oneprobe_index *index;
    CHECK(oneprobe_open("filter.opi", 0, &index) == ONEPROBE_APPROXIMATE && !index);
    index = open_index("filter.opi", ONEPROBE_ALLOW_APPROXIMATE);
    oneprobe_value value;
    oneprobe_cursor *cursor;
    CHECK(oneprobe_get(index, "key7", 4, &value) == ONEPROBE_OK && value.found);
    CHECK(oneprobe_iterate(index, &cursor) == ONEPROBE_APPROXIMATE && !cursor);
    oneprobe_close(index);
}

static void damage_is_a_failure_and_never_a_wrong_answer(void) {
    size_t size;
    unsigned char *bytes = read_at_odd_address("words.opi", &size);
    oneprobe_index *index;
    CHECK(oneprobe_open_memory(bytes, size - 1, 0, &index) == ONEPROBE_DAMAGED);
    bytes[size / 2] ^= 1;
    CHECK(oneprobe_open_memory(bytes, size, 0, &index) == ONEPROBE_OK);
    int failures = 0;
    for (int number = 0; number < KEYS; number++) {
        char text[TEXT];
        oneprobe_key key = word(text, number);
        oneprobe_value value;
        oneprobe_status status = oneprobe_get(index, key.data, key.size, &value);
        CHECK(status == ONEPROBE_DAMAGED || is_answer_for(value, number));
        failures += status == ONEPROBE_DAMAGED;
    }
    CHECK(failures > 0 && failures < KEYS);
    CHECK(oneprobe_verify(index) == ONEPROBE_DAMAGED && strstr(oneprobe_last_error(), "checksum"));
    oneprobe_close(index);
    free(bytes - 1);
}

static void mistakes_are_refused(void) {
    oneprobe_index *index;
    CHECK(oneprobe_open("absent.opi", 0, &index) == ONEPROBE_IO);
    CHECK(strstr(oneprobe_last_error(), "absent.opi"));
    CHECK(oneprobe_open("words.tsv", 0, &index) == ONEPROBE_NOT_AN_INDEX);
    CHECK(oneprobe_open_memory(NULL, 0, 0, &index) == ONEPROBE_NOT_AN_INDEX);
    CHECK(oneprobe_open_memory(NULL, 1, 0, &index) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_open("words.opi", 2, &index) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_open(NULL, 0, &index) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_open("words.opi", 0, NULL) == ONEPROBE_INVALID_ARGUMENT);

    index = open_index("words.opi", 0);
    oneprobe_key key = {NULL, 1};
    oneprobe_value value;
    uint64_t id;
    CHECK(oneprobe_get(index, NULL, 0, &value) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_get(index, "key7", 4, NULL) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_get_u64(index, 7, &value) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_get_many(index, NULL, 0, NULL) == ONEPROBE_OK);
    CHECK(oneprobe_get_many(index, &key, 1, &value) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_id(index, "key7", 4, &id) == ONEPROBE_UNSUPPORTED);
    CHECK(oneprobe_next(NULL, &key, &value) == ONEPROBE_INVALID_ARGUMENT);
    CHECK(oneprobe_len(NULL) == 0 && strcmp(oneprobe_key_type(NULL), "") == 0);
    oneprobe_close(index);
    oneprobe_close(NULL);
    oneprobe_cursor_close(NULL);
}

int main(void) {
    threads_share_an_index_but_not_errors();
    batch_borrows_from_memory_at_an_odd_address();
    table_has_integer_keys_ids_and_iterates();
    values_of_one_key_come_in_order("lists.opi", "7", 1);
    values_of_one_key_come_in_order("ordered-lists.opi", "\0\7", 2);
    approximate_index_needs_the_flag();
    damage_is_a_failure_and_never_a_wrong_answer();
    mistakes_are_refused();
    return 0;
}
