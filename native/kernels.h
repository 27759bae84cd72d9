/* The loops over rows of 16-bit values, of which each path has its own. arithmetic.h defines them.
 *
 * A kernel works in whole vectors, so it reads and writes up to TXC_SLACK - 1 places past `count`
 * (twice that in a row that it doubles or halves). What it writes there is never used. A *stack* is
 * one row of several planes, `stride` values apart.
 */
#ifndef TXC_KERNELS_H
#define TXC_KERNELS_H

#include "parameters.h"

/* Neighbouring values that are copied together. */
typedef struct txc_run {
    int32_t from, count;
} txc_run;

/* Rows for sampling a cell. Pairs of them are down and across, or upper and lower. */
typedef struct txc_sampler {
    uint32_t *phases[2]; /* what each column adds to the row's phases */
    uint32_t *places;
    int16_t *shares[2], *corners[2];
} txc_sampler;

/* How code values become samples. */
typedef struct txc_conversion {
    int inverted;
    int bits;   /* that are kept: 1, 8 or 16 */
    int factor; /* from those to the sample's */
} txc_conversion;

/* The rows from which an octave's network makes its first features. */
typedef struct txc_entry {
    const int16_t *inputs[TXC_MOST_INPUTS]; /* the planes, and the bands that are there */
    int16_t gains[TXC_MOST_INPUTS];
    int input_count;
    const int16_t *amount;
    const uint32_t *column_keys; /* The noise is a hash of the column's key plus the row's. */
    uint32_t row_key;
    /* Stacks of carried features that are doubled across: the nearest coarse row, and the next
     * nearest. Null for the coarsest octave. */
    const int16_t *carried[2];
} txc_entry;

/* What a patch of a surface shows along a row: stacks of its pixels, and of the two rows of means
 * around them, with the shares of those. */
typedef struct txc_patch_row {
    const int16_t *pixels; /* null if it has no weight */
    const int16_t *means[2];
    int16_t shares[2];
} txc_patch_row;

/* A row of a surface, among four patches and the cuts at the top, bottom, left and right. */
typedef struct txc_blend {
    txc_patch_row patches[4];
    ptrdiff_t stride;
    int planes;
    const uint8_t *levelled;
    /* In 128ths of a texel past the cells' border. For the first two cuts, the pixels lie `along`
     * and the cut lies `across`, with one levelling. For the others it is the other way round. */
    const int32_t *along[4];
    int32_t across[4];
    const int16_t *levelling[4];
    int blend_bits[2], ramp_bits[2]; /* by axis */
} txc_blend;

typedef struct txc_kernels {
    txc_path path;
    /* Copy runs of a row, one after another. */
    void (*gather)(int16_t *out, const int16_t *row, const txc_run *runs, int run_count);
    /* A step of the 2/10 wavelet: `count` pairs from their means and a high band. It reads two
     * means past each end. */
    void (*merge_across)(int16_t *out, const int16_t *low, const int16_t *high, int32_t count);
    /* The same between rows, from five rows of means. */
    void (*merge_down)(int16_t *even, int16_t *odd, const int16_t *const *low, const int16_t *high,
                       int32_t count);
    /* The means of `count` squares of four. */
    void (*halve)(int16_t *out, const int16_t *even, const int16_t *odd, int32_t count);
    /* To two rows, add what two others hold beyond the merge of five rows of their means. */
    void (*add_finest)(int16_t *const *out, const int16_t *const *rows, const int16_t *const *low,
                       int32_t count);
    void (*add)(int16_t *out, const int16_t *row, int32_t count);
    /* Bilinear interpolation to `count` pairs. It reads one value past each end. */
    void (*double_across)(int16_t *out, const int16_t *row, int32_t count);
    /* A stack of a cell's planes, interpolated along a row with these phases. */
    void (*sample)(int16_t *out, ptrdiff_t stride, const txc_cell *cell, int planes,
                   const txc_sampler *sampler, const uint32_t *phases, int32_t count);

    /* The network, on stacks of `width` features. */
    void (*enter)(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                  const txc_entry *entry, int32_t count);
    void (*block)(int16_t *out, ptrdiff_t stride, int width, const txc_block *block,
                  const int16_t *const *rows, int32_t count);
    void (*carry)(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                  const int16_t *features, int32_t count);
    void (*leave)(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                  const int16_t *features, const int16_t *amounts, const uint8_t *groups,
                  int planes, int32_t count);

    /* A stack of the fields' code values, from one of the planes. */
    void (*mix_fields)(int16_t *out, ptrdiff_t stride, const txc_filters *filters,
                       const int16_t *planes, int32_t count);
    /* The index of each pixel's nearest colour, from a stack of the palette's fields. */
    void (*nearest)(int16_t *out, ptrdiff_t stride, const txc_palette *palette,
                    const int16_t *fields, int32_t count);
    void (*convert)(int16_t *out, const int16_t *row, txc_conversion conversion, int32_t count);
    /* Each value from its two bytes. */
    void (*join_bytes)(int16_t *out, const int16_t *low, const int16_t *high, int32_t count);
    void (*interleave)(int16_t *out, const int16_t *even, const int16_t *odd, int32_t count);

    /* A stack of a surface's planes. */
    void (*blend)(int16_t *out, ptrdiff_t stride, const txc_blend *row, int32_t count);
} txc_kernels;

/* The paths that this build has, beside the plain one. Define TXC_PLAIN_ONLY for none. */
#ifndef TXC_PLAIN_ONLY
#if (defined(__x86_64__) && defined(__GNUC__)) ||                                                  \
    (defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__))
#define TXC_X86
#elif (defined(__aarch64__) && defined(__AARCH64EL__)) || defined(_M_ARM64)
#define TXC_NEON
#elif defined(__wasm_simd128__)
#define TXC_WASM
#endif
#endif

extern const txc_kernels txc_plain_kernels, txc_sse4_kernels, txc_avx2_kernels, txc_avx512_kernels,
    txc_neon_kernels, txc_wasm_kernels;

/* The kernels of a path, or null if this build or this processor lacks it. */
const txc_kernels *txc_kernels_of(txc_path path);

#endif
