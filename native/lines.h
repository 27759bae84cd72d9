/* What every block format stores: two ends, and for each of 16 texels a place between them. */
#ifndef TXC_LINES_H
#define TXC_LINES_H

#include "lanes.h"

#define TXC_TEXELS 16

/* The values that a format's ends can have. */
typedef struct txc_end_table {
    uint8_t nearest[512]; /* to half of the index */
    uint8_t codes[256];   /* of each such value */
} txc_end_table;

/* A block in each lane. */
typedef struct txc_texels {
    txc_floats values[4][TXC_TEXELS];
    txc_floats sums[4], moments[4][4]; /* The second are 256 times the covariances. */
    /* In the `tested` channels, which have a bit each, a texel stays on its side of `cutoff`. */
    int tested[TXC_LANES], cutoff;
    int is_astc; /* It spaces its places in another way than BC. */
} txc_texels;

/* A block's channels lie on one line, or the last of them on a second. */
typedef struct txc_lines {
    txc_floats lasts[2]; /* each line's greatest index */
    const txc_end_table *tables[2][TXC_LANES];
    txc_ints ends[4][2], indices[2][TXC_TEXELS];
    txc_floats errors[4]; /* squared, by channel */
} txc_lines;

/* Work out the sums and the moments of the first channels. */
void txc_sum_texels(txc_texels *texels, int channels);

/* Fit line 0 or 1, whose `lasts` and `tables` are set, to the channels from `first` to `end`. */
void txc_fit_line(const txc_texels *texels, int first, int end, int line, txc_lines *out);

#endif
