/* Where the cells of a surface lie, and which patch each of them shows. See docs/surface.md. */
#ifndef TXC_CELLS_H
#define TXC_CELLS_H

#include "recipe.h"

/* The stretch of the endless plane that a tile closes into a circle. No `length` is no loop. */
typedef struct txc_loop {
    int64_t start, length;
    int64_t pixels; /* of the tile */
    int64_t offset; /* the place in the plane at which the tile begins */
} txc_loop;

/* The loop for a whole number of sources. */
txc_loop txc_whole_loop(const txc_axis *axis, int64_t length, int64_t pixels);

/* A row or a column of cells. */
typedef struct txc_line {
    int64_t begin, end;
    int64_t origin; /* where its period's place 0 lies */
    uint32_t turn;  /* the number of its period */
    int site;       /* its index in that */
} txc_line;

TXC_INLINE int64_t txc_middle(const txc_line *line) { return (line->begin + line->end) >> 1; }

/* The cells of the endless plane, or of a loop, by number. */
txc_line txc_line_of(const txc_axis *axis, const txc_loop *loop, int64_t number);

/* The number of the cell that begins between the two middles around a place. */
int64_t txc_nearest_cut(const txc_axis *axis, const txc_loop *loop, int64_t place);

/* The index of the patch that the cell in this row and this column shows. */
int32_t txc_patch_of(const txc_recipe *recipe, uint32_t key, const txc_loop *loops,
                     const txc_line *row, const txc_line *column);

TXC_INLINE int64_t txc_floor_divided(int64_t value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}

/* Places past an edge wrap around, or are mirrored in it. */
TXC_INLINE int32_t txc_folded(int32_t place, int32_t side, int wraps) {
    if (place >= 0 && place < side)
        return place;
    place = txc_wrapped(place, wraps ? side : 2 * side);
    return place < side ? place : 2 * side - 1 - place;
}

#endif
