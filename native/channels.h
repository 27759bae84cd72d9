/* From a row of planes to the fields' code values, and from those to the caller's targets. */
#ifndef TXC_CHANNELS_H
#define TXC_CHANNELS_H

#include "kernels.h"

/* Rows (axis 0) or columns (axis 1) of an octave. */
typedef struct txc_range {
    int32_t start, count;
} txc_range;

/* A view that has been checked. */
typedef struct txc_window {
    int halvings;
    int32_t sides[2]; /* of the whole image after the halvings */
    txc_range ranges[2];
} txc_window;

txc_status txc_window_of(const txc_info *info, const txc_view *view, txc_window *window);

/* The pixels that a window gives of a map. */
txc_status txc_measure_map(const txc_info *info, const txc_window *window, int map, uint32_t *width,
                           uint32_t *height);

txc_status txc_check_target(const txc_table *table, const txc_window *window,
                            const txc_target *target);

txc_status txc_check_targets(const txc_table *table, const txc_window *window,
                             const txc_target *targets, int count);

/* Planes in memory. A row of each plane follows the same row of the one before. */
typedef struct txc_picture {
    int16_t *values;
    int32_t sides[2];
    int planes;
    ptrdiff_t stride;
} txc_picture;

TXC_INLINE int16_t *txc_row_of(const txc_picture *picture, int32_t y, int plane) {
    return picture->values + ((ptrdiff_t)y * picture->planes + plane) * picture->stride;
}

/* One tile of a window, and where it goes. */
typedef struct txc_output {
    const txc_decoder *decoder;
    txc_window window;
    txc_range tile[2];
    const txc_target *targets;
    int target_count;
    const txc_picture *picture; /* If not null, the planes go there as they are. */
} txc_output;

/* The rows of the workspace that txc_write_row needs, beside one for each field. */
#define TXC_OUTPUT_ROWS 12

/* Write the tile's part of row `y`, from a stack of planes that starts at its first column. */
void txc_write_row(const txc_output *output, int32_t y, const int16_t *planes, ptrdiff_t stride,
                   int16_t *workspace);

#endif
