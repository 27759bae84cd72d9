/* The steps of a surface's public calls, for callers that share them among threads. */
#ifndef TXC_SURFACE_H
#define TXC_SURFACE_H

#include "blending.h"
#include "synthesis.h"

/* The tiles in which a whole octave is grown. */
txc_status txc_tiles_of_octave(const txc_filters *filters, int halvings, txc_tiling *tiling);

/* Grow one of those into a picture of the octave. If `is_evened`, the stream has a surface. */
void txc_grow_planes(const txc_decoder *decoder, const txc_picture *picture, int is_evened,
                     const txc_tiling *tiling, size_t tile, void *scratch);

/* Open a surface, but for the pixels of its picture. */
txc_status txc_begin_surface(const txc_decoder *decoder, int halvings, void *memory,
                             size_t memory_size, const txc_surface **surface);

/* The window of a view. With `loops`, it lies in the tile that they make, which may have any size;
 * an axis whose loop is all zeros is endless. A loop may not be shrunk to half or less. */
txc_status txc_window_in_loops(const txc_surface *surface, const txc_surface_view *view,
                               const txc_loop *loops, txc_window *window);

/* Write some `rows` of that window, counted from its top, to the targets of all of it. */
txc_status txc_decode_in_loops(const txc_surface *surface, const txc_surface_view *view,
                               const txc_loop *loops, txc_range rows, const txc_target *targets,
                               int count, void *scratch, size_t scratch_size);

#endif
