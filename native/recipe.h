/* The part of a stream that holds its surface. See docs/surface.md. */
#ifndef TXC_RECIPE_H
#define TXC_RECIPE_H

#include "container.h"
#include "parameters.h"

txc_status txc_read_recipe(txc_bytes part, const txc_filters *filters, txc_recipe *recipe);

/* The bits of the patches that one cell may show. */
TXC_INLINE int txc_patch_bits(const txc_recipe *self) {
    return self->axes[0].line_bits + self->axes[1].line_bits + self->choice_bits;
}

TXC_INLINE int32_t txc_patch_count(const txc_recipe *self) {
    return (self->axes[0].cell_count * self->axes[1].cell_count) << txc_patch_bits(self);
}

/* The pairs of patches between which a cut of an axis is looked for. */
TXC_INLINE int32_t txc_cut_count(const txc_recipe *self, int axis) {
    const txc_axis *own = &self->axes[axis];
    return own->reach ? txc_patch_count(self) << (own->line_bits + self->choice_bits) : 0;
}

/* Which of those two patches are. The second is in the first one's line, at the next site. */
TXC_INLINE int32_t txc_cut_slot(const txc_recipe *self, int axis, const int32_t *patches) {
    int bits = self->axes[axis].line_bits;
    int32_t line = patches[1] >> (self->choice_bits + (axis ? 0 : self->axes[1].line_bits));
    return (patches[0] << bits | (line & ((1 << bits) - 1))) << self->choice_bits |
           (patches[1] & ((1 << self->choice_bits) - 1));
}

/* The rows of a cut of an axis, along a cell of this length. */
TXC_INLINE int32_t txc_cut_rows(const txc_recipe *self, int axis, int32_t length) {
    return ((length - 1) >> self->guide) + 1 + 2 * self->axes[1 - axis].reach;
}

/* The most of those, in the endless plane. */
int32_t txc_most_cut_rows(const txc_recipe *recipe, int axis);

#endif
