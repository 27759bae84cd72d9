/* The cut between two patches: the path through the guide that shows least. See docs/surface.md. */
#ifndef TXC_CUTS_H
#define TXC_CUTS_H

#include "guide.h"

enum { TXC_FULL_LEVELLING = 128 };

/* All that a cut depends on. */
typedef struct txc_cut_key {
    /* For each patch, the guide's pixel that it shows in the first row, just past the border of the
     * cells: along the cut, and across it. */
    int32_t corners[2][2];
    int32_t rows, least, most;
} txc_cut_key;

/* Where a cut of `axis` is looked for: between two `cells` that show these `patches`, in a `line`
 * of cells of the other axis. */
txc_cut_key txc_key_of_cut(const txc_recipe *recipe, int axis, const txc_line *cells,
                           const txc_line *line, const int32_t *patches);

/* The bits of a width, lowered until it is no longer than either of two cells. */
int txc_fitted_bits(const txc_line *cells, int bits);

/* One row of a cut. */
typedef struct txc_cut_row {
    int8_t place; /* pixels of the guide past the border */
    uint8_t levelling;
} txc_cut_row;

/* The most rows of any cut. A loop's cell can be half as long again as the longest. */
TXC_INLINE int32_t txc_longest_cut(const txc_recipe *recipe) {
    return 2 * txc_max(txc_most_cut_rows(recipe, 0), txc_most_cut_rows(recipe, 1));
}

/* The bytes of scratch that txc_find_cut needs. */
TXC_INLINE uint64_t txc_cut_scratch(const txc_recipe *recipe) {
    int reach = txc_max(recipe->axes[0].reach, recipe->axes[1].reach);
    return (uint64_t)txc_longest_cut(recipe) * (uint64_t)(2 * reach + 1);
}

void txc_find_cut(txc_cut_row *out, const txc_guide *guide, const txc_recipe *recipe, int axis,
                  const txc_cut_key *key, uint8_t *scratch);

#endif
