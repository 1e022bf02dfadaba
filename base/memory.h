/* Memory: an arena for buffers that live and die together, and a growing list. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define RLAB_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define RLAB_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RLAB_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Built with AddressSanitizer, which gcc and clang announce in different ways. */
#if defined(__SANITIZE_ADDRESS__)
#define RLAB_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define RLAB_SANITIZED
#endif
#endif

/* Starts zeroed. `failed` stays set, so take every buffer first and check once. */
typedef struct {
    struct rlab_chunk *chunks;
    char *spare; /* what is left of the chunk that small buffers share */
    size_t spare_bytes;
    bool failed;
} rlab_arena;

/* Zeroed and aligned to 64 bytes; NULL when out of memory. */
void *rlab_arena_take(rlab_arena *arena, size_t count, size_t size);
void rlab_arena_free(rlab_arena *arena);
#define RLAB_TAKE(arena, type, count) ((type *)rlab_arena_take(arena, count, sizeof(type)))

/* Starts zeroed; the owner frees `at`. */
#define RLAB_LIST(type)                                                                                      \
    struct {                                                                                                 \
        type *at; /* NOLINT(bugprone-macro-parentheses): a type */                                           \
        size_t count, capacity;                                                                              \
    }

/* Makes room for `needed` items behind the pointer at `items`. */
bool rlab_reserve(void *items, size_t *capacity, size_t needed, size_t size);
#define RLAB_RESERVE(list, needed) rlab_reserve(&(list).at, &(list).capacity, needed, sizeof *(list).at)

/* Appends; false when out of memory. */
#define RLAB_PUSH(list, ...)                                                                                 \
    (RLAB_RESERVE(list, (list).count + 1) && ((list).at[(list).count] = (__VA_ARGS__), (list).count++, true))
