/* The learned tables, and the logistic function. tools/make_native.py writes tables.c. */
#ifndef TXC_TABLES_H
#define TXC_TABLES_H

#include "parameters.h"

enum {
    TXC_DECISIONS = 5,
    TXC_CONTEXT_INPUTS = 6,
    TXC_CLASSES = 48,
    TXC_MOST_LOGIT = 255,
    TXC_LARGEST_SUM = 511,
    TXC_STARTS = 8,         /* sets of starting weights, for each width */
    TXC_DETAIL_OCTAVES = 4, /* Each has a set of its own, after those of the narrow network. */
    TXC_NARROW_SLOTS = 3,   /* the kinds of plane that have starting weights of their own */
    TXC_WIDE_SLOTS = 8
};

/* The weights in one set: enter, carry, each block's spread and mix, and leave. */
#define TXC_START_SIZE(width, slots)                                                               \
    ((width) * (3 * (slots) + TXC_NOISES + 1 + (width) + TXC_BLOCKS * (9 + 2 * ((width) + 1))))

/* What each class of each input adds to the logit of each decision, in 4096ths. */
typedef struct txc_contexts {
    int16_t entries[TXC_DECISIONS][TXC_CONTEXT_INPUTS][TXC_CLASSES];
} txc_contexts;

extern const txc_contexts txc_band_contexts, txc_weight_contexts;
extern const int8_t txc_narrow_starts[TXC_STARTS + TXC_DETAIL_OCTAVES]
                                     [TXC_START_SIZE(TXC_NARROW, TXC_NARROW_SLOTS)];
extern const int8_t txc_wide_starts[TXC_STARTS][TXC_START_SIZE(TXC_WIDE, TXC_WIDE_SLOTS)];

/* The chance for each logit, in 32nds, from -TXC_MOST_LOGIT up. */
extern const uint16_t txc_squash[2 * TXC_MOST_LOGIT + 1];
/* One of twelve classes for each sum of magnitudes. */
extern const uint8_t txc_classes[TXC_LARGEST_SUM + 1];

/* The CRC-32 of the file that the learned tables were taken from. */
extern const uint32_t txc_tables_checksum;

#endif
