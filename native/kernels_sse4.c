/* The path for x86 with SSE4.1. */
#include "kernels.h"

#ifdef TXC_X86
#include <immintrin.h>

#define PATH TXC_PATH_SSE4
#define KERNELS txc_sse4_kernels
#define LANES 8
#define TARGET TXC_TARGET("sse4.1")
#define OPERATION TXC_INLINE TARGET
#define V(name) _mm_##name
#define V_BITS(name) _mm##name##si128

typedef __m128i vec;
typedef struct halves {
    vec low, high;
} halves;

OPERATION vec multiply_add(vec sum, vec a, vec b) {
    return _mm_add_epi32(sum, _mm_madd_epi16(a, b));
}
OPERATION vec repeated(__m128i a) { return a; }
OPERATION halves in_order(halves a) { return a; }
OPERATION halves in_lanes(halves a) { return a; }

#include "vector_x86.h"

#include "arithmetic.h"
#endif
