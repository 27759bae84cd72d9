/* Which rows or columns of each octave a tile depends on. */
#ifndef TXC_PLACES_H
#define TXC_PLACES_H

#include "kernels.h"

enum {
    TXC_REACH = 2, /* the coarse pixels that the wavelet reads on a side */
    TXC_HALO = 2 * TXC_REACH + TXC_BLOCKS / 2 /* likewise, for a whole octave with filters */
};

/* Neighbouring places of the next coarser octave, which may lie past its edges. */
typedef struct txc_span {
    int32_t first, count;
} txc_span;

/* Along one axis of one octave: `count` places from `start`, which may go round the edge.
 *
 * The places on each side of the edge are grown from a span of their own, with its halo. Columns
 * are grown with their spans laid end to end, and what is computed across the joint is not used.
 */
typedef struct txc_places {
    int32_t side, start, count;
    int wraps;
    int span_count;
    txc_span spans[2];
} txc_places;

/* Find the spans from which places are grown, and return the coarser places that those stand for.
 */
txc_places txc_coarser_places(txc_places *places, int halo);

/* Bounds, for `count` places, on those coarser places and on the length of their spans. */
TXC_INLINE int32_t txc_most_coarser(int32_t count) { return count / 2 + 2 * TXC_HALO + 3; }
TXC_INLINE int32_t txc_most_spanned(int32_t count) { return count / 2 + 4 * TXC_HALO + 3; }

TXC_INLINE int32_t txc_spanned(const txc_places *places) {
    return places->spans[0].count + places->spans[1].count;
}

/* A place beyond an edge stands for the one that wraps round, or for the edge. */
TXC_INLINE int32_t txc_inside(const txc_places *places, int32_t place) {
    if (place >= 0 && place < places->side)
        return place;
    return places->wraps ? txc_wrapped(place, places->side) : txc_clamp(place, 0, places->side - 1);
}

/* The index of a place among the places. It is `count` or more if it is not one of them. */
TXC_INLINE int32_t txc_index_of(const txc_places *places, int32_t place) {
    if (place < 0 || place >= places->side)
        return places->count;
    return place - places->start + (place < places->start ? places->side : 0);
}

/* Where one of the places lies in a row that was grown from their spans. */
TXC_INLINE int32_t txc_grown_at(const txc_places *places, int32_t place) {
    if (place >= places->start)
        return place - 2 * places->spans[0].first;
    return place + 2 * (places->spans[0].count - places->spans[1].first);
}

/* The runs that gather the spans of `places`: from a whole row of the `coarser` octave, or if
 * `grown` from a row that was grown for it. Returns their count, which is at most txc_spanned. */
int txc_runs_for(txc_run *runs, const txc_places *places, const txc_places *coarser, int grown);

#endif
