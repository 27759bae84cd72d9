/* Grows one tile of an octave, from the single pixel of the coarsest. See docs/filters.md. */
#ifndef TXC_SYNTHESIS_H
#define TXC_SYNTHESIS_H

#include "channels.h"

/* The bytes of scratch for a tile of at most this many rows and columns. */
size_t txc_tile_scratch(const txc_filters *filters, int32_t rows, int32_t columns);

/* Grow the output's tile, and write it to the targets. */
void txc_grow_tile(const txc_output *output, void *scratch);

#endif
