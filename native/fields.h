/* The fields that payloads are made of. See docs/filters.md. */
#ifndef TXC_FIELDS_H
#define TXC_FIELDS_H

#include "rangecoder.h"

/* A value that is out of range is read as the nearest that is not, and sets `damaged`. */
typedef struct txc_reader {
    txc_coder *coder;
    int damaged;
} txc_reader;

/* One of `count` equally likely values, which are at most 65536. */
int32_t txc_read_uniform(txc_reader *self, int32_t count);

/* `base` plus a signed number in an Exp-Golomb code. */
int32_t txc_read_number(txc_reader *self, int32_t base, int32_t least, int32_t most);

#endif
