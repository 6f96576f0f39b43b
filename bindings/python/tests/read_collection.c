/* C reads the collections that .ci/steps/python.sh writes, from a folder and from a URL. */

#include "support.h"

#define PYTHON(call) "python -c \"import oneprobe; oneprobe." call "\""

static char bytes[256];
static oneprobe_buffer buffer = {bytes, sizeof bytes, 0};

static bool has(const oneprobe_index *index, const char *key, const char *expected) {
    oneprobe_value value;
    oneprobe_status status = oneprobe_get_into(index, key, strlen(key), &buffer, &value);
    CHECK(status >= 0);
    return expected ? value.found && equals(value.data, value.size, expected) : !value.found;
}

/* Of a thousand keys, an update replaced key7 and removed key8. */
static void answers_through_its_layer(oneprobe_index *index) {
    uint64_t count = 0;
    CHECK(has(index, "key6", "value6") && has(index, "key7", "new") && has(index, "key8", NULL));
    CHECK(oneprobe_count(index, &count) == ONEPROBE_OK && count == 999);
    CHECK(oneprobe_len(index) == 999);

    oneprobe_key keys[] = {{"key8", 4}, {"key7", 4}};
    oneprobe_value values[2];
    CHECK(oneprobe_get_many_into(index, keys, 2, &buffer, values) == ONEPROBE_OK);
    CHECK(!values[0].found && equals(values[1].data, values[1].size, "new"));

    oneprobe_cursor *cursor;
    CHECK(oneprobe_iterate(index, &cursor) == ONEPROBE_OK);
    while (oneprobe_next(cursor, keys, values) == ONEPROBE_OK)
        count--;
    CHECK(count == 0);
    oneprobe_cursor_close(cursor);

    CHECK(oneprobe_id(index, "key7", 4, &count) == ONEPROBE_UNSUPPORTED);
    CHECK(strstr(oneprobe_last_error(), "oneprobe_id needs a single index file"));
    CHECK(oneprobe_verify(index) == ONEPROBE_OK);
    oneprobe_close(index);
}

static void remote_strings_must_be_copied(void) {
    oneprobe_index *index;
    oneprobe_value value;
    CHECK(oneprobe_open_url(getenv("COLLECTION_URL"), 0, &index) == ONEPROBE_OK);
    CHECK(oneprobe_get(index, "key7", 4, &value) == ONEPROBE_UNSUPPORTED);
    answers_through_its_layer(index);
}

static void floors_cross_shards(void) {
    oneprobe_index *index = open_index("ordered-shards", 0);
    oneprobe_key keys[] = {{"\xff\xff", 2}, {"\0\7", 2}}, found[2];
    oneprobe_value values[2];
    CHECK(oneprobe_floor_many(index, keys, 2, &buffer, found, values) == ONEPROBE_OK);
    CHECK(values[0].number == 999 * 999 && values[1].number == 49);
    oneprobe_close(index);
}

static void refresh_leaves_the_old_version_as_it_was(void) {
    oneprobe_index *old = open_index("shards", 0), *unused = open_index("shards", 0), *newest;
    oneprobe_value value;
    CHECK(oneprobe_refresh(old, &newest) == ONEPROBE_NOT_FOUND && newest == NULL);
    CHECK(system(PYTHON("update('shards', {'key6': 'newer'})")) == 0);
    CHECK(oneprobe_refresh(old, &newest) == ONEPROBE_OK);
    CHECK(has(old, "key6", "value6") && has(newest, "key6", "newer"));

    CHECK(system(PYTHON("compact('shards')")) == 0);
    CHECK(oneprobe_get(unused, "key6", 4, &value) == ONEPROBE_SUPERSEDED);
    oneprobe_close(old);
    oneprobe_close(unused);
    oneprobe_close(newest);
}

int main(void) {
    answers_through_its_layer(open_index("shards", 0));
    remote_strings_must_be_copied();
    floors_cross_shards();
    refresh_leaves_the_old_version_as_it_was();
    return 0;
}
