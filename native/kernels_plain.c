/* The plain path. A vector here has one lane, so this file also says what each operation means. */
#include "kernels.h"

#define PATH TXC_PATH_PLAIN
#define KERNELS txc_plain_kernels
#define LANES 1
#define TARGET
#define OPERATION TXC_INLINE

/* A 16-bit value in each lane. Operations wrap round, unless they say that they saturate. */
typedef int16_t vec;
/* A 32-bit value in each lane, in whatever order suits the path. Operations wrap round. */
typedef int32_t wide;
/* Two 16-bit values in each lane, ready for `dot`. */
typedef struct pair {
    int16_t first, second;
} pair;
/* Two factors for `dot`, the same in every lane. */
typedef pair weights;

OPERATION vec load(const int16_t *from) { return *from; }
OPERATION void store(int16_t *to, vec a) { *to = a; }
OPERATION vec all(int16_t value) { return value; }
OPERATION vec add(vec a, vec b) { return (vec)(a + b); }
OPERATION vec subtract(vec a, vec b) { return (vec)(a - b); }
OPERATION vec multiply(vec a, vec b) { return (vec)(a * b); }
OPERATION vec add_saturated(vec a, vec b) { return txc_saturated(a + b); }
OPERATION vec subtract_saturated(vec a, vec b) { return txc_saturated(a - b); }
/* The paths differ if both are -32768, so they never are. */
OPERATION vec multiply_rounded(vec a, vec b) { return (vec)((a * b + 16384) >> 15); }
OPERATION vec larger(vec a, vec b) { return (vec)txc_max(a, b); }
OPERATION vec smaller(vec a, vec b) { return (vec)txc_min(a, b); }
OPERATION vec exclusive_or(vec a, vec b) { return (vec)(a ^ b); }
OPERATION vec shift_down(vec a, int bits) { return (vec)((uint16_t)a >> bits); }

OPERATION pair zip(vec first, vec second) {
    pair both = {first, second};
    return both;
}
OPERATION pair neighbours(const int16_t *from) { return zip(from[0], from[1]); }
OPERATION void store_pairs(int16_t *to, vec first, vec second) {
    to[0] = first;
    to[1] = second;
}
OPERATION weights weights_at(const int16_t *from) { return neighbours(from); }
OPERATION weights weights_of(int16_t first, int16_t second) { return zip(first, second); }
/* The bounds on a stream's weights keep every such sum within 32 bits. */
OPERATION wide dot(wide sum, pair a, weights b) {
    return sum + a.first * b.first + a.second * b.second;
}
/* Add a filter of three taps, which are given as left, centre, 0 and right. A path may shuffle the
 * lanes of the result, in the way that `unshuffled` undoes after `narrow`. */
OPERATION wide filter_shuffled(wide sum, const int16_t *at, const int16_t *taps) {
    return sum + at[-1] * taps[0] + at[0] * taps[1] + at[1] * taps[3];
}
OPERATION vec unshuffled(vec a) { return a; }
/* As `dot`, with factors of its own in each lane. */
OPERATION wide dot_each(pair a, pair b) { return dot(0, a, b); }

OPERATION wide wide_load(const uint32_t *from) { return (wide)*from; }
OPERATION void wide_store(uint32_t *to, wide a) { *to = (uint32_t)a; }
OPERATION wide wide_all(int32_t value) { return value; }
OPERATION wide wide_add(wide a, wide b) { return (wide)((uint32_t)a + (uint32_t)b); }
OPERATION wide wide_subtract(wide a, wide b) { return (wide)((uint32_t)a - (uint32_t)b); }
OPERATION wide wide_multiply(wide a, wide b) { return (wide)((uint32_t)a * (uint32_t)b); }
OPERATION wide wide_and(wide a, wide b) { return a & b; }
OPERATION wide wide_xor(wide a, wide b) { return a ^ b; }
OPERATION wide wide_smaller(wide a, wide b) { return txc_min(a, b); }
OPERATION wide wide_shift_down(wide a, int bits) { return (wide)((uint32_t)a >> bits); }
OPERATION wide wide_divide(wide a, int bits) { return a >> bits; }
OPERATION vec narrow(wide a, int bits) { return txc_saturated(a >> bits); }
/* The root of a value under 2^30, rounded down. Other paths may give one more. */
OPERATION wide wide_root(wide a) {
    wide root = 0;
    for (wide bit = 1 << 14; bit; bit >>= 1)
        root += (root + bit) * (root + bit) <= a ? bit : 0;
    return root;
}

#include "arithmetic.h"
