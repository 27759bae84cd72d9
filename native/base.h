/* A host codec's pixels as the layout of a detail layer. See docs/filters.md. */
#ifndef TXC_BASE_H
#define TXC_BASE_H

#include "parameters.h"

/* Set the fields that turn the planes back into grey or colour, and the planes' gains. */
void txc_set_base_planes(txc_filters *filters, int is_colour);

/* Count what txc_analyse_base takes from its arena. */
void txc_count_base_workspace(const txc_pyramid *layout, txc_arena *arena);

/* Write the means and the bands of each plane but the amount, and which pixels are kept. `base` has
 * been checked, and has no field left zero. Nothing of `arena` is needed afterwards. */
void txc_analyse_base(const txc_target *base, txc_filters *filters, txc_arena arena);

#endif
