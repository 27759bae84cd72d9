/* A pyramid's bands, which are coded as packets: split again along their lines. */
#ifndef TXC_PACKETS_H
#define TXC_PACKETS_H

#include "contexts.h"
#include "kernels.h"

/* How a pyramid's bands are coded, by level from the coarsest. */
typedef struct txc_quantiser {
    uint8_t steps[TXC_MOST_PLANES][TXC_MOST_LEVELS]; /* indices; see txc_magnitude */
    uint8_t splits[TXC_MOST_LEVELS][3];              /* by orientation */
    const txc_step_map *maps[TXC_MOST_PLANES];       /* null for a plane that has none */
} txc_quantiser;

/* Give the bands their memory. The pyramid's shape and depths must be known. */
void txc_place_bands(txc_pyramid *pyramid, txc_arena *arena);

/* Count what txc_read_bands takes from its arena. */
void txc_count_band_workspace(const txc_pyramid *pyramid, txc_arena *arena);

/* Read the bands, and join their packets. Nothing of `arena` is needed afterwards. */
void txc_read_bands(txc_coder *coder, const txc_pyramid *pyramid, const txc_quantiser *quantiser,
                    const txc_kernels *kernels, txc_arena arena);

/* The same three steps for the step maps of the layout's groups. The last says if they are sound.
 */
void txc_place_step_maps(txc_filters *filters, txc_arena *arena);
void txc_count_step_map_workspace(const txc_filters *filters, txc_arena *arena);
int txc_read_step_maps(txc_coder *coder, txc_filters *filters, txc_arena arena);

#endif
