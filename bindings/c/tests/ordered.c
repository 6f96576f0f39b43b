/* Searches and scans of ordered indexes. */

#include "support.h"

static char bytes[64];
static oneprobe_buffer buffer = {bytes, sizeof bytes, 0};

/* Whether the cursor gives just these values, each followed by a space. It is then closed. */
static bool gives(oneprobe_cursor *cursor, const char *expected) {
    char text[256];
    size_t size = 0;
    oneprobe_key key;
    oneprobe_value value;
    oneprobe_status status;
    while ((status = oneprobe_next(cursor, &key, &value)) == ONEPROBE_OK) {
        CHECK(size + value.size < sizeof text);
        memcpy(text + size, value.data, value.size);
        size += value.size;
        text[size++] = ' ';
    }
    oneprobe_cursor_close(cursor);
    return status == ONEPROBE_NOT_FOUND && equals(text, size, expected);
}

/* The keys are 7, with three values, and 8. */
static void integers_are_searched_and_scanned(void) {
    oneprobe_index *index = open_index("ordered-lists.opi", 0);
    oneprobe_key keys[] = {{"\0\6", 2}, {"\0\7", 2}, {"\0\10", 2}, {"\1\0", 2}}, found[4];
    oneprobe_value values[4];
    uint64_t rank;
    CHECK(oneprobe_floor(index, "\0\6", 2, &buffer, found, values) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_floor(index, "\1\0", 2, &buffer, found, values) == ONEPROBE_OK);
    CHECK(found->size == 2 && memcmp(found->data, "\0\10", 2) == 0);
    CHECK(equals(values->data, values->size, "two") && buffer.size == 5);
    CHECK(oneprobe_ceiling(index, "\0\6", 2, &buffer, found, values) == ONEPROBE_OK);
    CHECK(equals(values->data, values->size, "one"));
    CHECK(oneprobe_select(index, 1, &buffer, found, values) == ONEPROBE_OK);
    CHECK(equals(values->data, values->size, "two"));
    CHECK(oneprobe_select(index, 2, &buffer, found, values) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_rank(index, "\1\0", 2, &rank) == ONEPROBE_OK && rank == 2);

    CHECK(oneprobe_floor_many(index, keys, 4, &buffer, found, values) == ONEPROBE_OK);
    CHECK(!values[0].found && equals(values[1].data, values[1].size, "one"));
    CHECK(memcmp(found[3].data, "\0\10", 2) == 0 && equals(values[3].data, values[3].size, "two"));

    oneprobe_cursor *cursor;
    CHECK(oneprobe_scan(index, NULL, NULL, NULL, ONEPROBE_SCAN_REVERSE, &cursor) == ONEPROBE_OK);
    CHECK(gives(cursor, "two one  three "));
    CHECK(oneprobe_scan(index, NULL, &keys[1], &keys[2], 0, &cursor) == ONEPROBE_OK);
    CHECK(gives(cursor, "one  three "));
    CHECK(oneprobe_scan(index, NULL, NULL, NULL, 1, &cursor) == ONEPROBE_INVALID_ARGUMENT);
    oneprobe_close(index);
}

static void strings_are_found_by_prefix(const char *path) {
    oneprobe_index *index = open_index(path, 0);
    oneprobe_key prefix = {"key99", 5}, to = {"key992", 6}, found;
    oneprobe_value value;
    CHECK(oneprobe_longest_prefix(index, "key12x", 6, &buffer, &found, &value) == ONEPROBE_OK);
    CHECK(equals(found.data, found.size, "key12") && equals(value.data, value.size, "value12"));
    CHECK(oneprobe_longest_prefix(index, "keys", 4, &buffer, &found, &value) == ONEPROBE_NOT_FOUND);
    oneprobe_cursor *cursor;
    CHECK(oneprobe_scan(index, &prefix, NULL, &to, ONEPROBE_SCAN_REVERSE, &cursor) == ONEPROBE_OK);
    CHECK(gives(cursor, "value991 value990 value99 "));
    oneprobe_close(index);
}

/* The ranges are 1 to 9 and, within that, 4 to 5. */
static void ranges_have_pieces_and_gaps(void) {
    oneprobe_index *index = open_index("ranges.opi", 0);
    oneprobe_key found;
    oneprobe_value value;
    CHECK(oneprobe_get_u64(index, 5, &value) == ONEPROBE_OK);
    CHECK(equals(value.data, value.size, "inner"));
    CHECK(oneprobe_get_u64(index, 10, &value) == ONEPROBE_NOT_FOUND);
    CHECK(oneprobe_piece(index, "\7", 1, &buffer, &found, &value) == ONEPROBE_OK);
    CHECK(equals(found.data, found.size, "\6\11") && equals(value.data, value.size, "outer"));
    oneprobe_cursor *cursor;
    CHECK(oneprobe_pieces(index, &cursor) == ONEPROBE_OK && gives(cursor, "outer inner outer "));
    oneprobe_close(index);
}

static void other_layouts_refuse(void) {
    oneprobe_index *index = open_index("words.opi", 0);
    oneprobe_key found;
    oneprobe_value value;
    oneprobe_cursor *cursor;
    CHECK(oneprobe_floor(index, "k", 1, &buffer, &found, &value) == ONEPROBE_UNSUPPORTED);
    CHECK(oneprobe_scan(index, NULL, NULL, NULL, 0, &cursor) == ONEPROBE_UNSUPPORTED && !cursor);
    oneprobe_close(index);
}

int main(void) {
    integers_are_searched_and_scanned();
    strings_are_found_by_prefix("sorted.opi");
    strings_are_found_by_prefix("sorted-compressed.opi");
    ranges_have_pieces_and_gaps();
    other_layouts_refuse();
    return 0;
}
