/* The network's weights: a learned start, plus the changes that the stream holds. */
#ifndef TXC_WEIGHTS_H
#define TXC_WEIGHTS_H

#include "contexts.h"

/* The fields that come before the changes. */
typedef struct txc_network {
    int slots[TXC_MOST_FIELDS]; /* for each plane, its kind. One past the last starts at zero. */
    int weight_step;
    int starts[TXC_MOST_OCTAVES];
} txc_network;

TXC_INLINE int txc_slot_count(int width) {
    return width == TXC_NARROW ? TXC_NARROW_SLOTS : TXC_WIDE_SLOTS;
}

/* Read the changes, and fill the matrices of every octave, which are zeros so far. */
void txc_read_weights(txc_coder *coder, const txc_network *network, const txc_filters *filters);

#endif
