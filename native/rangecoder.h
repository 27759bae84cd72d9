/* The reading side of the binary range coder. See docs/format.md. */
#ifndef TXC_RANGECODER_H
#define TXC_RANGECODER_H

#include "container.h"

#define TXC_HALF 32768 /* A chance is in 65536ths. */

typedef struct txc_coder {
    uint32_t low, high, code;
    const uint8_t *next, *end;
} txc_coder;

TXC_INLINE txc_coder txc_coder_of(txc_bytes bytes) {
    uint32_t code = txc_read_integer(&bytes, 4);
    txc_coder coder = {0, 0xFFFFFFFF, code, bytes.next, bytes.next + bytes.left};
    return coder;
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
        coder->code = coder->code << 8 | (coder->next < coder->end ? *coder->next++ : 0);
        low <<= 8;
        high = high << 8 | 255;
    }
    coder->low = low;
    coder->high = high;
    return bit;
}

#endif
