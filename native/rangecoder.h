/* The reading side of the binary range coder. See docs/format.md. */
#ifndef TXC_RANGECODER_H
#define TXC_RANGECODER_H

#include "container.h"

#define TXC_HALF 32768 /* A chance is in 65536ths. */

/* The bytes past its end that reading a payload may take. Those zeros would otherwise read as the
 * slowest values, for as long as the bands last. */
#define TXC_MOST_OVERRUN 64

typedef struct txc_coder {
    uint32_t low, high, code;
    uint32_t position, size;
    const uint8_t *bytes;
} txc_coder;

TXC_INLINE txc_coder txc_coder_of(txc_bytes part) {
    txc_coder coder = {0, 0xFFFFFFFF, 0, 4, (uint32_t)part.left, part.next};
    coder.code = txc_read_integer(&part, 4);
    return coder;
}

TXC_INLINE int txc_has_run_out(const txc_coder *coder) {
    return coder->position > coder->size + TXC_MOST_OVERRUN;
}

/* One bit that is 1 with this chance. Past the end, the bytes are zeros. */
TXC_INLINE int txc_read_bit(txc_coder *coder, uint32_t chance) {
    uint32_t low = coder->low, high = coder->high;
    uint32_t split = low + (uint32_t)((uint64_t)(high - low) * chance >> 16);
    int bit = coder->code <= split;
    high = bit ? split : high;
    low = bit ? low : split + 1;
    while (!((low ^ high) >> 24) || high - low < 65536) {
        if ((low ^ high) >> 24) { /* Too narrow, yet astride a byte: give up the smaller side. */
            uint32_t boundary = high & 0xFF000000;
            if (boundary - low > high - boundary)
                high = boundary - 1;
            else
                low = boundary;
        }
        coder->code =
            coder->code << 8 | (coder->position < coder->size ? coder->bytes[coder->position] : 0);
        coder->position++;
        low <<= 8;
        high = high << 8 | 255;
    }
    coder->low = low;
    coder->high = high;
    return bit;
}

/* How often a context has had a 0 and a 1, counted double. It starts as zeros. */
typedef struct txc_tally {
    uint32_t counts[2];
} txc_tally;

/* One bit, whose chance follows those that came before it in the same context. */
TXC_INLINE int txc_read_tallied(txc_coder *coder, txc_tally *tally) {
    uint32_t *counts = tally->counts;
    int bit = txc_read_bit(coder, ((counts[1] + 1) << 16) / (counts[0] + counts[1] + 2));
    counts[bit] += 2;
    if (counts[0] + counts[1] + 2 > 256) {
        counts[0] /= 2;
        counts[1] /= 2;
    }
    return bit;
}

#endif
