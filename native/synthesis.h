/* Grows one tile of an octave, from the single pixel of the coarsest. See docs/filters.md. */
#ifndef TXC_SYNTHESIS_H
#define TXC_SYNTHESIS_H

#include "channels.h"

/* The most rows and columns of a tile. Larger ones spend less on their halos, and smaller ones
 * need less scratch and are shared better among threads. */
#ifndef TXC_TILE_ROWS
#define TXC_TILE_ROWS 256
#endif
#ifndef TXC_TILE_COLUMNS
#define TXC_TILE_COLUMNS 1024
#endif

/* A window, cut into the fewest tiles of about one size. */
typedef struct txc_tiling {
    txc_window window;
    int32_t sides[2], counts[2];
    size_t tile_count, scratch_size;
} txc_tiling;

txc_status txc_cut_into_tiles(const txc_filters *filters, const txc_window *window,
                              txc_tiling *tiling);

/* The rows and the columns of one of those. */
void txc_tile_of(const txc_tiling *tiling, size_t index, txc_range *tile);

/* The bytes of scratch for a tile of at most this many rows and columns. */
size_t txc_tile_scratch(const txc_filters *filters, int32_t rows, int32_t columns);

/* Grow the output's tile, and write it to the targets. */
void txc_grow_tile(const txc_output *output, void *scratch);

#endif
