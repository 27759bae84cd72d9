/* The steps of a new arrangement, on planes that the caller holds. regrowing.py has their twins. */
#ifndef TXC_REGROWING_H
#define TXC_REGROWING_H

#include "channels.h"

/* Planes of 16-bit values, each row of which is contiguous. */
typedef struct txc_planes {
    int16_t *values;
    int32_t count, height, width;
    ptrdiff_t plane_stride, row_stride;
} txc_planes;

/* One octave, from the next coarser. With `coarse` of h by w, `layout` and the places are of 2h by
 * 2w, and the results are 2 * TXC_HALO smaller than that on each side. */
typedef struct txc_step {
    int octave;
    txc_planes layout, coarse;
    txc_planes carried; /* the coarser features; not read in the coarsest octave */
    const uint32_t *rows, *columns;
    uint32_t key;                /* The noise is a hash of this, the row and the column. */
    txc_planes planes, features; /* The features are not written if their count is 0. */
} txc_step;

/* Each of these returns 0 if there is no memory for it. The caller has checked the shapes. */

/* The layout without any detail, from row `top` and column `left` of an octave. */
int txc_grow_layout(const txc_decoder *decoder, int octave, int32_t top, int32_t left,
                    const txc_planes *out);

int txc_grow_step(const txc_decoder *decoder, const txc_step *step);

/* The stored channels of these planes, interleaved. The target has room for them. */
int txc_mix_planes(const txc_decoder *decoder, int octave, const txc_planes *planes,
                   const txc_target *target);

#endif
