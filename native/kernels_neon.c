/* The path for 64-bit ARM. kernels_plain.c says what each operation means. */
#include "kernels.h"

#ifdef TXC_NEON
#include <arm_neon.h>

#define PATH TXC_PATH_NEON
#define KERNELS txc_neon_kernels
#define LANES 8
#define TARGET
#define OPERATION TXC_INLINE

typedef int16x8_t vec;
typedef struct wide {
    int32x4_t low, high;
} wide;
typedef int16x8x2_t pair;
typedef int16x4_t weights;

OPERATION vec load(const int16_t *from) { return vld1q_s16(from); }
OPERATION void store(int16_t *to, vec a) { vst1q_s16(to, a); }
OPERATION vec all(int16_t value) { return vdupq_n_s16(value); }
/* Compilers take the signed forms of these three for C's operators, which must not overflow. */
#define WRAPPING(operation, a, b)                                                                  \
    vreinterpretq_s16_u16(operation(vreinterpretq_u16_s16(a), vreinterpretq_u16_s16(b)))
OPERATION vec add(vec a, vec b) { return WRAPPING(vaddq_u16, a, b); }
OPERATION vec subtract(vec a, vec b) { return WRAPPING(vsubq_u16, a, b); }
OPERATION vec multiply(vec a, vec b) { return WRAPPING(vmulq_u16, a, b); }
OPERATION vec add_saturated(vec a, vec b) { return vqaddq_s16(a, b); }
OPERATION vec subtract_saturated(vec a, vec b) { return vqsubq_s16(a, b); }
OPERATION vec multiply_rounded(vec a, vec b) { return vqrdmulhq_s16(a, b); }
OPERATION vec larger(vec a, vec b) { return vmaxq_s16(a, b); }
OPERATION vec smaller(vec a, vec b) { return vminq_s16(a, b); }
OPERATION vec exclusive_or(vec a, vec b) { return veorq_s16(a, b); }
OPERATION vec shift_down(vec a, int bits) {
    return vreinterpretq_s16_u16(vshlq_u16(vreinterpretq_u16_s16(a), all((int16_t)-bits)));
}

OPERATION wide both(int32x4_t low, int32x4_t high) {
    wide result = {low, high};
    return result;
}
#define IN_BOTH(operation, a, b) both(operation((a).low, (b).low), operation((a).high, (b).high))
#define UNSIGNED(operation, a, b)                                                                  \
    vreinterpretq_s32_u32(operation(vreinterpretq_u32_s32(a), vreinterpretq_u32_s32(b)))
#define WRAPPING_IN_BOTH(operation, a, b)                                                          \
    both(UNSIGNED(operation, (a).low, (b).low), UNSIGNED(operation, (a).high, (b).high))

OPERATION pair zip(vec first, vec second) {
    pair result = {{first, second}};
    return result;
}
OPERATION pair neighbours(const int16_t *from) { return vld2q_s16(from); }
OPERATION void store_pairs(int16_t *to, vec first, vec second) {
    pair values = zip(first, second);
    vst2q_s16(to, values);
}
OPERATION weights weights_at(const int16_t *from) {
    int32_t two;
    TXC_COPY(&two, from, sizeof two);
    return vreinterpret_s16_s32(vdup_n_s32(two));
}
OPERATION weights weights_of(int16_t first, int16_t second) {
    return vset_lane_s16(second, vdup_n_s16(first), 1);
}
OPERATION wide dot(wide sum, pair a, weights b) {
    sum.low = vmlal_lane_s16(sum.low, vget_low_s16(a.val[0]), b, 0);
    sum.high = vmlal_high_lane_s16(sum.high, a.val[0], b, 0);
    sum.low = vmlal_lane_s16(sum.low, vget_low_s16(a.val[1]), b, 1);
    sum.high = vmlal_high_lane_s16(sum.high, a.val[1], b, 1);
    return sum;
}
OPERATION wide filter_shuffled(wide sum, const int16_t *at, const int16_t *taps) {
    weights factors = vld1_s16(taps);
    vec right = load(at + 1);
    sum = dot(sum, zip(load(at - 1), load(at)), factors);
    return both(vmlal_lane_s16(sum.low, vget_low_s16(right), factors, 3),
                vmlal_high_lane_s16(sum.high, right, factors, 3));
}
OPERATION vec unshuffled(vec a) { return a; }
OPERATION wide dot_each(pair a, pair b) {
    int32x4_t low = vmull_s16(vget_low_s16(a.val[0]), vget_low_s16(b.val[0]));
    return both(vmlal_s16(low, vget_low_s16(a.val[1]), vget_low_s16(b.val[1])),
                vmlal_high_s16(vmull_high_s16(a.val[0], b.val[0]), a.val[1], b.val[1]));
}

OPERATION wide wide_load(const uint32_t *from) {
    return both(vld1q_s32((const int32_t *)from), vld1q_s32((const int32_t *)from + 4));
}
OPERATION void wide_store(uint32_t *to, wide a) {
    vst1q_s32((int32_t *)to, a.low);
    vst1q_s32((int32_t *)to + 4, a.high);
}
OPERATION wide wide_all(int32_t value) { return both(vdupq_n_s32(value), vdupq_n_s32(value)); }
OPERATION wide wide_add(wide a, wide b) { return WRAPPING_IN_BOTH(vaddq_u32, a, b); }
OPERATION wide wide_subtract(wide a, wide b) { return WRAPPING_IN_BOTH(vsubq_u32, a, b); }
OPERATION wide wide_multiply(wide a, wide b) { return WRAPPING_IN_BOTH(vmulq_u32, a, b); }
OPERATION wide wide_and(wide a, wide b) { return IN_BOTH(vandq_s32, a, b); }
OPERATION wide wide_xor(wide a, wide b) { return IN_BOTH(veorq_s32, a, b); }
OPERATION wide wide_smaller(wide a, wide b) { return IN_BOTH(vminq_s32, a, b); }
OPERATION int32x4_t shifted_down(int32x4_t a, int bits) {
    return vreinterpretq_s32_u32(vshlq_u32(vreinterpretq_u32_s32(a), vdupq_n_s32(-bits)));
}
OPERATION wide wide_shift_down(wide a, int bits) {
    return both(shifted_down(a.low, bits), shifted_down(a.high, bits));
}
OPERATION wide wide_divide(wide a, int bits) {
    wide shift = wide_all(-bits);
    return IN_BOTH(vshlq_s32, a, shift);
}
/* `bits` is a constant, so one branch is left. The instruction needs it spelled out. */
OPERATION vec narrow(wide a, int bits) {
    if (bits == 8)
        return vqshrn_high_n_s32(vqshrn_n_s32(a.low, 8), a.high, 8);
    if (bits == 3)
        return vqshrn_high_n_s32(vqshrn_n_s32(a.low, 3), a.high, 3);
    a = bits ? wide_divide(a, bits) : a;
    return vqmovn_high_s32(vqmovn_s32(a.low), a.high);
}
OPERATION int32x4_t nearest_root(int32x4_t a) {
    return vcvtnq_s32_f32(vsqrtq_f32(vcvtq_f32_s32(a)));
}
OPERATION wide wide_root(wide a) { return both(nearest_root(a.low), nearest_root(a.high)); }

#include "arithmetic.h"
#endif
