/* Small things that every file needs. A right shift of a negative number must keep its sign. */
#ifndef TXC_COMMON_H
#define TXC_COMMON_H

#include "txc.h"

#ifdef __GNUC__ /* These need no C library, and are inlined in a freestanding build too. */
#define TXC_COPY __builtin_memcpy
#define TXC_FILL __builtin_memset
#ifdef __OPTIMIZE__
#define TXC_INLINE static inline __attribute__((always_inline, unused))
#else /* Each inlined call would keep a stack of its own. */
#define TXC_INLINE static inline __attribute__((unused))
#endif
#define TXC_TARGET(features) __attribute__((target(features)))
#define TXC_UNLIKELY(condition) __builtin_expect(condition, 0)
#else
#include <string.h>
#define TXC_COPY memcpy
#define TXC_FILL memset
#define TXC_INLINE static inline
#define TXC_TARGET(features)
#define TXC_UNLIKELY(condition) (condition)
#endif

#if defined(__clang__)
#define TXC_UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define TXC_UNROLL _Pragma("GCC unroll 8")
#else
#define TXC_UNROLL
#endif

/* The values in the widest vector. Kernels may read and write so far past the end of a row. */
#define TXC_SLACK 32

TXC_INLINE int32_t txc_min(int32_t a, int32_t b) { return a < b ? a : b; }
TXC_INLINE int32_t txc_max(int32_t a, int32_t b) { return a > b ? a : b; }
TXC_INLINE int32_t txc_abs(int32_t a) { return a < 0 ? -a : a; }
TXC_INLINE int32_t txc_clamp(int32_t a, int32_t least, int32_t most) {
    return txc_min(txc_max(a, least), most);
}
TXC_INLINE int16_t txc_saturated(int32_t a) { return (int16_t)txc_clamp(a, -32768, 32767); }

/* The remainder that is never negative. */
TXC_INLINE int32_t txc_wrapped(int32_t place, int32_t side) {
    int32_t rest = place % side;
    return rest < 0 ? rest + side : rest;
}

/* The values from the start of a row to the next, with room for a kernel that doubles a row. It is
 * an odd number of cache lines, so that rows do not compete for one set of the cache. */
TXC_INLINE ptrdiff_t txc_row_stride(int32_t width) {
    return ((ptrdiff_t)width + 63) / 64 * 64 + TXC_SLACK;
}

TXC_INLINE void txc_fill_row(int16_t *row, int16_t value, ptrdiff_t count) {
    for (ptrdiff_t x = 0; x < count; x++)
        row[x] = value;
}

TXC_INLINE txc_status txc_check_buffer(const void *buffer, size_t size, size_t needed) {
    return size < needed ? TXC_SMALL_BUFFER : buffer ? TXC_OK : TXC_BAD_ARGUMENT;
}

/* Hands out the caller's memory, or only counts. So one function both says how much is needed and
 * lays it out. It starts one cache line in, since kernels read a little before a row. */
typedef struct txc_arena {
    uint8_t *start;
    uint64_t used;
    int only_counts;
} txc_arena;

#define TXC_ALIGNMENT 64
#define TXC_TOO_MUCH ((uint64_t)1 << 62)

TXC_INLINE txc_arena txc_arena_in(void *memory) {
    txc_arena arena = {(uint8_t *)memory + (0 - (uintptr_t)memory) % TXC_ALIGNMENT, TXC_ALIGNMENT,
                       0};
    return arena;
}

TXC_INLINE txc_arena txc_counting_arena(void) {
    txc_arena arena = {NULL, TXC_ALIGNMENT, 1};
    return arena;
}

/* `bytes` is under 2^63. */
TXC_INLINE void *txc_take(txc_arena *arena, uint64_t bytes) {
    void *taken = arena->only_counts ? arena->start : arena->start + arena->used;
    arena->used += (bytes + TXC_ALIGNMENT - 1) / TXC_ALIGNMENT * TXC_ALIGNMENT;
    if (arena->used > TXC_TOO_MUCH)
        arena->used = TXC_TOO_MUCH;
    return taken;
}

TXC_INLINE int16_t *txc_take_values(txc_arena *arena, uint64_t rows, ptrdiff_t stride) {
    return (int16_t *)txc_take(arena, rows * (uint64_t)stride * sizeof(int16_t));
}

/* The size of a buffer, at any address, that holds all that was taken. */
TXC_INLINE uint64_t txc_arena_size(const txc_arena *arena) {
    return arena->used + (uint64_t)3 * TXC_ALIGNMENT;
}

#endif
