/* The path for x86 with AVX-512, its 16-bit instructions and its dot products. */
#include "kernels.h"

#ifdef TXC_X86
#include <immintrin.h>

#define PATH TXC_PATH_AVX512
#define KERNELS txc_avx512_kernels
#define LANES 32
/* These releases of clang count the width as a feature, which zig cc turns off. */
#if __clang_major__ >= 18 && __clang_major__ <= 21 && !defined(__apple_build_version__)
#define TARGET TXC_TARGET("avx512f,avx512bw,avx512vnni,evex512")
#else
#define TARGET TXC_TARGET("avx512f,avx512bw,avx512vnni")
#endif
#define OPERATION TXC_INLINE TARGET
#define V(name) _mm512_##name
#define V_BITS(name) _mm512##name##si512

typedef __m512i vec;
typedef struct halves {
    vec low, high;
} halves;

OPERATION vec multiply_add(vec sum, vec a, vec b) { return _mm512_dpwssd_epi32(sum, a, b); }
OPERATION vec repeated(__m128i a) { return _mm512_broadcast_i32x4(a); }
OPERATION halves permuted(halves a, vec low, vec high) {
    halves result = {_mm512_permutex2var_epi64(a.low, low, a.high),
                     _mm512_permutex2var_epi64(a.low, high, a.high)};
    return result;
}
OPERATION halves in_order(halves a) {
    return permuted(a, _mm512_set_epi64(11, 10, 3, 2, 9, 8, 1, 0),
                    _mm512_set_epi64(15, 14, 7, 6, 13, 12, 5, 4));
}
OPERATION halves in_lanes(halves a) {
    return permuted(a, _mm512_set_epi64(13, 12, 9, 8, 5, 4, 1, 0),
                    _mm512_set_epi64(15, 14, 11, 10, 7, 6, 3, 2));
}

#include "vector_x86.h"

#include "arithmetic.h"
#endif
