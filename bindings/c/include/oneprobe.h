/* The reader of oneprobe index files and collections, for C99 and C++.
 *
 * Any number of threads may use one index at once. A cursor is for one thread at a time.
 * No function unwinds into its caller, whatever the file holds. A pointer must not be NULL unless
 * its function says so or it points to nothing, as with a size of 0; if it is, the result is
 * ONEPROBE_INVALID_ARGUMENT. */

#ifndef ONEPROBE_H
#define ONEPROBE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Results ---- */

/* Zero for success and negative for failure. Later releases may add failures. */
typedef int oneprobe_status;

enum {
    ONEPROBE_OK = 0,
    /* Not a failure: the key is absent, or the cursor is at its end. */
    ONEPROBE_NOT_FOUND = 1,
    /* A NULL pointer, an unknown flag, or a key of the wrong size or type. */
    ONEPROBE_INVALID_ARGUMENT = -1,
    /* A file cannot be opened, mapped or fetched. */
    ONEPROBE_IO = -2,
    ONEPROBE_NOT_AN_INDEX = -3,
    /* The file needs a later release of this library. */
    ONEPROBE_NEWER_VERSION = -4,
    /* The file is cut short, fails a checksum or breaks a rule of the format. */
    ONEPROBE_DAMAGED = -5,
    /* The index keeps fingerprints, and the call needs the keys themselves. */
    ONEPROBE_APPROXIMATE = -6,
    /* This kind of index does not offer the operation. */
    ONEPROBE_UNSUPPORTED = -7,
    /* A bug in the library. */
    ONEPROBE_INTERNAL = -8,
    /* The answers do not fit in the caller's buffer, whose `size` now says what they need. */
    ONEPROBE_BUFFER_TOO_SMALL = -9,
    /* Compaction has deleted a file of this version of a collection. Call oneprobe_refresh. */
    ONEPROBE_SUPERSEDED = -10
};

/* What this thread's last failure was, in UTF-8, or "" if it had none. The text lasts until the
 * thread's next failure or its end. */
const char *oneprobe_last_error(void);

/* ---- Keys and values ---- */

/* A key's bytes. Integers are big-endian, at the full width of the index's key type, and signed
 * ones have their sign bit flipped. Text is UTF-8. UUIDs and digests are their bytes. "ipv4" keys
 * have 4 bytes, and "ip" keys 16, with IPv4 as ::ffff:a.b.c.d; both are in network order. */
typedef struct oneprobe_key {
    const void *data;
    size_t size;
} oneprobe_key;

/* The answer for one key. Fields that do not apply are zero; in a set, only `found` applies. */
typedef struct oneprobe_value {
    /* A byte string or text, not aligned and not terminated, or the floats of a vector. It lasts
     * until the index is closed, unless it came from a cursor or was copied into a buffer. */
    const void *data;
    /* In bytes. */
    size_t size;
    /* An unsigned integer, or the bits of another number, which the functions below read. */
    uint64_t number;
    bool found;
} oneprobe_value;

/* The number of an index whose value type is "int", "f32" or "f64", each in turn; 0 for NULL. */
int64_t oneprobe_value_int(const oneprobe_value *value);
float oneprobe_value_f32(const oneprobe_value *value);
double oneprobe_value_f64(const oneprobe_value *value);

/* The caller's memory, for calls that copy their answers. Each call fills it from the start, and its
 * keys and values point into it. It must not overlap the call's other arguments. Vectors are aligned
 * for float if `data` is. */
typedef struct oneprobe_buffer {
    void *data;
    size_t capacity;
    /* Set by the call to the bytes that it used, or after ONEPROBE_BUFFER_TOO_SMALL, needs. */
    size_t size;
} oneprobe_buffer;

/* ---- Opening ---- */

typedef struct oneprobe_index oneprobe_index;

/* A flag to accept an approximate index too: one that may find a key that was never inserted. */
#define ONEPROBE_ALLOW_APPROXIMATE 1u

/* Maps a file, in constant time. Nothing may write to it or truncate it until it is closed;
 * renaming another over it is fine. Outside Unix `path` is UTF-8. On failure *index is NULL.
 *
 * `path` may also be the folder of a collection, whose newest version is opened. Each of its shards
 * is mapped by the first call that needs it. A collection has no ids, ranks, longest prefixes or
 * pieces: those calls are ONEPROBE_UNSUPPORTED. */
oneprobe_status oneprobe_open(const char *path, uint32_t flags, oneprobe_index **index);

/* Likewise for the http, https or s3 URL of a file or folder, which is read by range requests. Its
 * strings cannot be used in place. */
oneprobe_status oneprobe_open_url(const char *url, uint32_t flags, oneprobe_index **index);

/* Opens bytes in memory, at any alignment. They are not copied, so they must stay as they are
 * until the index is closed. On failure *index is NULL. */
oneprobe_status oneprobe_open_memory(const void *data, size_t size, uint32_t flags,
                                     oneprobe_index **index);

/* Opens the newest version of a collection or file as another index, which shares the files that
 * the two have in common. `index` stays as it is, and other threads may go on using it. If it is
 * the newest, the result is ONEPROBE_NOT_FOUND. Then, and on failure, *newest is NULL. */
oneprobe_status oneprobe_refresh(const oneprobe_index *index, oneprobe_index **newest);

/* Frees an index, after all its cursors. NULL is ignored. */
void oneprobe_close(oneprobe_index *index);

/* ---- The whole index ---- */

/* Counts the keys. In a collection with updates the first call looks each updated key up. */
oneprobe_status oneprobe_count(const oneprobe_index *index, uint64_t *count);

/* The same number, or 0 for NULL or a failure, which only a collection with updates can have. */
uint64_t oneprobe_len(const oneprobe_index *index);

/* "bytes", "text", "u8", "u16", "u32", "u64", "u128", "i32", "i64", "hex" (a digest), "uuid", "ip"
 * or "ipv4"; "" for NULL. The text lasts until the index is closed. */
const char *oneprobe_key_type(const oneprobe_index *index);

/* Likewise "none", "bytes", "text", "int", "f32", "f64", "vector", or for unsigned integers "uint",
 * "position" or "offset". */
const char *oneprobe_value_type(const oneprobe_index *index);

/* Checks every checksum and every rule of the format. Lookups check what they read anyway. */
oneprobe_status oneprobe_verify(const oneprobe_index *index);

/* ---- Lookups ---- */

/* Finds a key's value, or the first of several: ONEPROBE_OK, ONEPROBE_NOT_FOUND or a failure. It
 * neither allocates nor locks in a file that is mapped, so an index whose values cannot be used in
 * place, as vectors and compressed or remote strings cannot, is ONEPROBE_UNSUPPORTED here and in the
 * next three calls. */
oneprobe_status oneprobe_get(const oneprobe_index *index, const void *key, size_t size,
                             oneprobe_value *value);

/* The same for an index of integer keys, of any type. A number outside its range is absent. */
oneprobe_status oneprobe_get_u64(const oneprobe_index *index, uint64_t key, oneprobe_value *value);
oneprobe_status oneprobe_get_i64(const oneprobe_index *index, int64_t key, oneprobe_value *value);

/* Fills values[i] for each keys[i], faster than a loop would, and returns ONEPROBE_OK whether they
 * were found or not. After a failure the values mean nothing. */
oneprobe_status oneprobe_get_many(const oneprobe_index *index, const oneprobe_key *keys,
                                  size_t count, oneprobe_value *values);

/* Like oneprobe_get and oneprobe_get_many, but for every index: they copy into `buffer`. */
oneprobe_status oneprobe_get_into(const oneprobe_index *index, const void *key, size_t size,
                                  oneprobe_buffer *buffer, oneprobe_value *value);
oneprobe_status oneprobe_get_many_into(const oneprobe_index *index, const oneprobe_key *keys,
                                       size_t count, oneprobe_buffer *buffer,
                                       oneprobe_value *values);

/* Finds a key's own number, below oneprobe_len. Ordered indexes have them, and so do tables unless
 * their scheme is direct. */
oneprobe_status oneprobe_id(const oneprobe_index *index, const void *key, size_t size,
                            uint64_t *id);

/* ---- Ordered indexes ---- */

/* Each of the next four finds a key and its first value, and copies both into `buffer`: ONEPROBE_OK,
 * ONEPROBE_NOT_FOUND or a failure. */

/* The greatest key that is not above `key`. */
oneprobe_status oneprobe_floor(const oneprobe_index *index, const void *key, size_t size,
                               oneprobe_buffer *buffer, oneprobe_key *found, oneprobe_value *value);

/* The least key that is not below `key`. */
oneprobe_status oneprobe_ceiling(const oneprobe_index *index, const void *key, size_t size,
                                 oneprobe_buffer *buffer, oneprobe_key *found,
                                 oneprobe_value *value);

/* The longest key that `key` starts with, which may be `key` itself. */
oneprobe_status oneprobe_longest_prefix(const oneprobe_index *index, const void *key, size_t size,
                                        oneprobe_buffer *buffer, oneprobe_key *found,
                                        oneprobe_value *value);

/* The key that has `rank` keys below it. */
oneprobe_status oneprobe_select(const oneprobe_index *index, uint64_t rank, oneprobe_buffer *buffer,
                                oneprobe_key *found, oneprobe_value *value);

/* Fills found[i] and values[i] with the floor of each keys[i], in the way of oneprobe_get_many. */
oneprobe_status oneprobe_floor_many(const oneprobe_index *index, const oneprobe_key *keys,
                                    size_t count, oneprobe_buffer *buffer, oneprobe_key *found,
                                    oneprobe_value *values);

/* Counts the keys below `key`, which need not be in the index. */
oneprobe_status oneprobe_rank(const oneprobe_index *index, const void *key, size_t size,
                              uint64_t *rank);

/* ---- Ranges ---- */

/* In an index of ranges, lookups find the narrowest range that holds the key. This finds its piece:
 * the keys in a row that have that value. `found` is the first of them followed by the last, and so
 * is twice the size of a key. */
oneprobe_status oneprobe_piece(const oneprobe_index *index, const void *key, size_t size,
                               oneprobe_buffer *buffer, oneprobe_key *found, oneprobe_value *value);

/* ---- Cursors ---- */

typedef struct oneprobe_cursor oneprobe_cursor;

/* Starts a cursor over every key, once with each of its values: in ascending order if the index is
 * ordered. On failure *cursor is NULL. */
oneprobe_status oneprobe_iterate(const oneprobe_index *index, oneprobe_cursor **cursor);

/* A flag to scan from the greatest key to the least. */
#define ONEPROBE_SCAN_REVERSE 2u

/* Likewise in an ordered index, over the keys that start with `prefix`, are not below `from` and are
 * below `to`. Any of the three may be NULL. */
oneprobe_status oneprobe_scan(const oneprobe_index *index, const oneprobe_key *prefix,
                              const oneprobe_key *from, const oneprobe_key *to, uint32_t flags,
                              oneprobe_cursor **cursor);

/* Likewise over the pieces of an index of ranges, in order, with keys as oneprobe_piece gives them. */
oneprobe_status oneprobe_pieces(const oneprobe_index *index, oneprobe_cursor **cursor);

/* Starts a cursor over the values of one key, in the order of their insertion. It has none if the
 * key is absent. On failure *cursor is NULL. */
oneprobe_status oneprobe_get_all(const oneprobe_index *index, const void *key, size_t size,
                                 oneprobe_cursor **cursor);

/* Gives the next key and value, or ONEPROBE_NOT_FOUND at the end. A failure also ends the cursor.
 * The bytes of both last until the next call on this cursor. */
oneprobe_status oneprobe_next(oneprobe_cursor *cursor, oneprobe_key *key, oneprobe_value *value);

/* Frees a cursor. NULL is ignored. */
void oneprobe_cursor_close(oneprobe_cursor *cursor);

#ifdef __cplusplus
}
#endif

#endif
