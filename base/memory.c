#include "base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

/* Small buffers share a chunk. Under AddressSanitizer each has its own, so that an overrun is seen. */
#ifdef RLAB_SANITIZED
enum { SHARED_BYTES = 0 };
#else
enum { SHARED_BYTES = 896 };
#endif

struct rlab_chunk {
    struct rlab_chunk *next;
};

static char *add_chunk(rlab_arena *arena, size_t bytes)
{
    struct rlab_chunk *chunk = bytes < SIZE_MAX / 2 ? calloc(1, sizeof *chunk + ALIGNMENT + bytes) : NULL;
    if (!chunk) {
        arena->failed = true;
        return NULL;
    }
    chunk->next = arena->chunks;
    arena->chunks = chunk;
    char *start = (char *)(chunk + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void *rlab_arena_take(rlab_arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes))
        bytes = SIZE_MAX;
    if (bytes > SHARED_BYTES / 2 || !SHARED_BYTES)
        return add_chunk(arena, bytes);
    bytes = (RLAB_MAX(bytes, 1) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (bytes > arena->spare_bytes) {
        arena->spare = add_chunk(arena, SHARED_BYTES);
        arena->spare_bytes = arena->spare ? SHARED_BYTES : 0;
    }
    if (!arena->spare)
        return NULL;
    arena->spare_bytes -= bytes;
    return arena->spare + arena->spare_bytes;
}

void rlab_arena_free(rlab_arena *arena)
{
    /* The arena itself may live in one of its chunks. */
    struct rlab_chunk *chunk = arena->chunks;
    *arena = (rlab_arena){0};
    while (chunk) {
        struct rlab_chunk *next = chunk->next;
        free(chunk);
        chunk = next;
    }
}

bool rlab_reserve(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (needed <= *capacity)
        return true;
    const size_t wanted = RLAB_MAX(needed, 2 * *capacity + 16);
    void *at = NULL;
    memcpy(&at, items, sizeof at);
    at = reallocarray(at, wanted, size);
    if (!at)
        return false;
    memcpy(items, &at, sizeof at);
    *capacity = wanted;
    return true;
}
