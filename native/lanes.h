/* Numbers of several blocks at once, one in each lane of a vector. C's operators work on them.
 * Where the compiler has no such vectors, there is a single lane. */
#ifndef TXC_LANES_H
#define TXC_LANES_H

#include "common.h"

#if (defined(__clang__) || __GNUC__ >= 9) && !defined(TXC_PLAIN_ONLY) &&                           \
    (defined(__SSE2__) || defined(__ARM_NEON) || defined(__wasm_simd128__))
#define TXC_LANES 4
#define TXC_LANE(vector, lane) (vector)[lane]
#define TXC_CONVERT __builtin_convertvector
typedef float txc_floats __attribute__((vector_size(16)));
typedef int32_t txc_ints __attribute__((vector_size(16)));

TXC_INLINE txc_floats txc_if_less(txc_floats a, txc_floats b, txc_floats then, txc_floats other) {
    txc_ints mask = a < b;
    return (txc_floats)((mask & (txc_ints)then) | (~mask & (txc_ints)other));
}
#else
#define TXC_LANES 1
#define TXC_LANE(vector, lane) (vector)
#define TXC_CONVERT(value, type) (type)(value)
typedef float txc_floats;
typedef int32_t txc_ints;

TXC_INLINE float txc_if_less(float a, float b, float then, float other) {
    return a < b ? then : other;
}
#endif

#define TXC_EACH_LANE(lane) for (int32_t lane = 0; (lane) < TXC_LANES; (lane)++)

TXC_INLINE txc_floats txc_floats_of(txc_ints a) { return TXC_CONVERT(a, txc_floats); }
TXC_INLINE txc_ints txc_truncated(txc_floats a) { return TXC_CONVERT(a, txc_ints); }
TXC_INLINE txc_floats txc_lesser(txc_floats a, txc_floats b) { return txc_if_less(a, b, a, b); }
TXC_INLINE txc_floats txc_greater(txc_floats a, txc_floats b) { return txc_if_less(b, a, a, b); }

#endif
