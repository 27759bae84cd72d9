/* A pattern's cell at each octave, and its values along a row of the texture. */
#ifndef TXC_PATTERN_H
#define TXC_PATTERN_H

#include "kernels.h"

/* Give the cells their shapes and their memory. The finest one's shape must be known. */
void txc_place_cells(txc_pattern *pattern, txc_arena *arena);

/* Count what txc_make_cells takes from its arena. */
void txc_count_cell_workspace(const txc_pattern *pattern, txc_arena *arena);

/* Work out the cells from their pyramid. Nothing of `arena` is needed afterwards. */
void txc_make_cells(const txc_pattern *pattern, const txc_kernels *kernels, txc_arena arena);

/* Whether the layout or a pattern adds anything to a plane in an octave. */
int txc_adds_band(const txc_filters *filters, int octave, int plane);

/* Memory for sampling rows of this stride. The caller fills its `phases`. */
txc_sampler txc_take_sampler(txc_arena *arena, ptrdiff_t stride);

/* What a row (axis 0) or a column (axis 1) of an octave adds to the phase along the cell's `side`.
 */
TXC_INLINE uint32_t txc_phase(const txc_pattern *pattern, int side, int axis, int octave,
                              int32_t place) {
    return ((2 * (uint32_t)place + 1) << octave) * pattern->phases[side][axis];
}

#endif
