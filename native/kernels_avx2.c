/* The path for x86 with AVX2. */
#include "kernels.h"

#ifdef TXC_X86
#include <immintrin.h>

#define PATH TXC_PATH_AVX2
#define KERNELS txc_avx2_kernels
#define LANES 16
#define TARGET TXC_TARGET("avx2")
#define OPERATION TXC_INLINE TARGET
#define V(name) _mm256_##name
#define V_BITS(name) _mm256##name##si256

typedef __m256i vec;
typedef struct halves {
    vec low, high;
} halves;

OPERATION vec multiply_add(vec sum, vec a, vec b) {
    return _mm256_add_epi32(sum, _mm256_madd_epi16(a, b));
}
OPERATION vec repeated(__m128i a) { return _mm256_broadcastsi128_si256(a); }
OPERATION halves in_order(halves a) {
    halves result = {_mm256_permute2x128_si256(a.low, a.high, 0x20),
                     _mm256_permute2x128_si256(a.low, a.high, 0x31)};
    return result;
}
OPERATION halves in_lanes(halves a) { return in_order(a); }

#include "vector_x86.h"

#include "arithmetic.h"
#endif
