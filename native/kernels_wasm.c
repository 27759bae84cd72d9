/* The path for WebAssembly with vectors. kernels_plain.c says what each operation means. */
#include "kernels.h"

#ifdef TXC_WASM
#include <wasm_simd128.h>

#define PATH TXC_PATH_WASM
#define KERNELS txc_wasm_kernels
#define LANES 8
#define TARGET
#define OPERATION TXC_INLINE

typedef v128_t vec;
typedef struct wide {
    v128_t low, high;
} wide;
typedef wide pair;
typedef v128_t weights;

OPERATION vec load(const int16_t *from) { return wasm_v128_load(from); }
OPERATION void store(int16_t *to, vec a) { wasm_v128_store(to, a); }
OPERATION vec all(int16_t value) { return wasm_i16x8_splat(value); }
OPERATION vec add(vec a, vec b) { return wasm_i16x8_add(a, b); }
OPERATION vec subtract(vec a, vec b) { return wasm_i16x8_sub(a, b); }
OPERATION vec multiply(vec a, vec b) { return wasm_i16x8_mul(a, b); }
OPERATION vec add_saturated(vec a, vec b) { return wasm_i16x8_add_sat(a, b); }
OPERATION vec subtract_saturated(vec a, vec b) { return wasm_i16x8_sub_sat(a, b); }
OPERATION vec multiply_rounded(vec a, vec b) { return wasm_i16x8_q15mulr_sat(a, b); }
OPERATION vec larger(vec a, vec b) { return wasm_i16x8_max(a, b); }
OPERATION vec smaller(vec a, vec b) { return wasm_i16x8_min(a, b); }
OPERATION vec exclusive_or(vec a, vec b) { return wasm_v128_xor(a, b); }
OPERATION vec shift_down(vec a, int bits) { return wasm_u16x8_shr(a, (uint32_t)bits); }

OPERATION wide both(v128_t low, v128_t high) {
    wide result = {low, high};
    return result;
}
#define IN_BOTH(operation, a, b) both(operation((a).low, (b).low), operation((a).high, (b).high))

OPERATION pair zip(vec first, vec second) {
    return both(wasm_i16x8_shuffle(first, second, 0, 8, 1, 9, 2, 10, 3, 11),
                wasm_i16x8_shuffle(first, second, 4, 12, 5, 13, 6, 14, 7, 15));
}
OPERATION pair neighbours(const int16_t *from) { return both(load(from), load(from + LANES)); }
OPERATION void store_pairs(int16_t *to, vec first, vec second) {
    pair values = zip(first, second);
    store(to, values.low);
    store(to + LANES, values.high);
}
OPERATION weights weights_at(const int16_t *from) { return wasm_v128_load32_splat(from); }
OPERATION weights weights_of(int16_t first, int16_t second) {
    return wasm_i32x4_splat((uint16_t)first + second * 65536);
}
OPERATION wide dot(wide sum, pair a, weights b) {
    return both(wasm_i32x4_add(sum.low, wasm_i32x4_dot_i16x8(a.low, b)),
                wasm_i32x4_add(sum.high, wasm_i32x4_dot_i16x8(a.high, b)));
}
/* Neighbours in memory are already pairs, so the even lanes go low and the odd ones high. */
OPERATION wide filter_shuffled(wide sum, const int16_t *at, const int16_t *taps) {
    vec centre = load(at);
    sum = dot(sum, both(load(at - 1), centre), weights_at(taps));
    return dot(sum, both(centre, load(at + 1)), weights_at(taps + 2));
}
OPERATION vec unshuffled(vec a) { return zip(a, wasm_i64x2_shuffle(a, a, 1, 1)).low; }
OPERATION wide dot_each(pair a, pair b) { return IN_BOTH(wasm_i32x4_dot_i16x8, a, b); }

OPERATION wide wide_load(const uint32_t *from) {
    return both(wasm_v128_load(from), wasm_v128_load(from + 4));
}
OPERATION void wide_store(uint32_t *to, wide a) {
    wasm_v128_store(to, a.low);
    wasm_v128_store(to + 4, a.high);
}
OPERATION wide wide_all(int32_t value) {
    return both(wasm_i32x4_splat(value), wasm_i32x4_splat(value));
}
OPERATION wide wide_add(wide a, wide b) { return IN_BOTH(wasm_i32x4_add, a, b); }
OPERATION wide wide_subtract(wide a, wide b) { return IN_BOTH(wasm_i32x4_sub, a, b); }
OPERATION wide wide_multiply(wide a, wide b) { return IN_BOTH(wasm_i32x4_mul, a, b); }
OPERATION wide wide_and(wide a, wide b) { return IN_BOTH(wasm_v128_and, a, b); }
OPERATION wide wide_xor(wide a, wide b) { return IN_BOTH(wasm_v128_xor, a, b); }
OPERATION wide wide_smaller(wide a, wide b) { return IN_BOTH(wasm_i32x4_min, a, b); }
OPERATION wide wide_shift_down(wide a, int bits) {
    return both(wasm_u32x4_shr(a.low, (uint32_t)bits), wasm_u32x4_shr(a.high, (uint32_t)bits));
}
OPERATION wide wide_divide(wide a, int bits) {
    return both(wasm_i32x4_shr(a.low, (uint32_t)bits), wasm_i32x4_shr(a.high, (uint32_t)bits));
}
OPERATION vec narrow(wide a, int bits) {
    a = wide_divide(a, bits);
    return wasm_i16x8_narrow_i32x4(a.low, a.high);
}
OPERATION v128_t nearest_root(v128_t a) {
    return wasm_i32x4_trunc_sat_f32x4(
        wasm_f32x4_nearest(wasm_f32x4_sqrt(wasm_f32x4_convert_i32x4(a))));
}
OPERATION wide wide_root(wide a) { return both(nearest_root(a.low), nearest_root(a.high)); }

#define BLOCK_OF staged_block
OPERATION void staged_block(int16_t *out, ptrdiff_t stride, int width, const txc_block *block,
                            const int16_t *const *rows, int32_t count);

#include "arithmetic.h"

/* V8 loads all that a store depends on before it computes any of it, and spills what does not fit
 * in 15 registers. So a block works in stages, each of which ends in a store. */
enum { STRETCH = 4 * TXC_SLACK };

/* Filter a stretch of one feature, whose taps stay in registers. */
OPERATION void spread_stretch(int16_t *out, const int16_t *const *rows, ptrdiff_t at,
                              const int16_t (*given)[4], ptrdiff_t count) {
    const int16_t *from[3] = {rows[0] + at - 1, rows[1] + at - 1, rows[2] + at - 1};
    int16_t taps[3][4];
    TXC_COPY(taps, given, sizeof taps);
    for (const int16_t *end = out + count; out < end; out += TXC_SLACK) {
        TXC_UNROLL
        for (ptrdiff_t x = 0; x < TXC_SLACK; x += LANES)
            store(out + x, spread(from, x + 1, (const int16_t(*)[4])taps));
        TXC_UNROLL
        for (int k = 0; k < 3; k++)
            from[k] += TXC_SLACK;
    }
}

/* A row of the mix with each number in every lane. Such a load has its offset for free. */
typedef struct mix_row {
    v128_t start;
    weights pairs[TXC_WIDE / 2];
} mix_row;

OPERATION vec mixed(const mix_row *row, const pair *values, int width, int bits) {
    wide sum = both(row->start, row->start);
    TXC_UNROLL
    for (int k = 0; k < width / 2; k++)
        sum = dot(sum, values[k], row->pairs[k]);
    return narrow(sum, bits);
}

OPERATION void change_feature(int16_t *out, const int16_t *feature, const mix_row *rows,
                              const pair *values, int width) {
    volatile vec gate = larger(mixed(&rows[1], values, width, 3), all(-32767));
    vec value = mixed(&rows[0], values, width, 8);
    store(out, add_saturated(load(feature), unshuffled(multiply_rounded(value, gate))));
}

OPERATION void staged_block(int16_t *out, ptrdiff_t stride, int width, const txc_block *block,
                            const int16_t *const *rows, int32_t count) {
    const int16_t *const from[3] = {rows[0], rows[1], rows[2]};
    int16_t filtered[TXC_WIDE * STRETCH];
    mix_row mix[TXC_WIDE][2];
    for (int row = 0; row < 2 * width; row++) {
        mix[row / 2][row % 2].start = wasm_i32x4_splat(block->starts[row / 2][row % 2]);
        for (ptrdiff_t k = 0; k < width / 2; k++)
            mix[row / 2][row % 2].pairs[k] = weights_at(block->mix[row / 2][row % 2] + 2 * k);
    }
    for (int32_t first = 0; first < count; first += STRETCH) {
        ptrdiff_t length = txc_min(count - first, STRETCH);
        for (ptrdiff_t k = 0; k < width; k++)
            spread_stretch(filtered + k * STRETCH, from, k * stride + first, block->spread[k],
                           length);
        EACH_VECTOR (x, length) {
            const int16_t *feature = from[1] + first + x;
            int16_t *to = out + first + x;
            pair values[TXC_WIDE / 2];
            load_pairs(values, filtered + x, STRETCH, width / 2);
            if (width == TXC_NARROW) { /* A wide block gains nothing by being unrolled. */
                TXC_UNROLL
                for (int k = 0; k < TXC_NARROW; k++, feature += stride, to += stride)
                    change_feature(to, feature, mix[k], values, width);
            } else {
                for (int k = 0; k < TXC_WIDE; k++, feature += stride, to += stride)
                    change_feature(to, feature, mix[k], values, width);
            }
        }
    }
}
#endif
