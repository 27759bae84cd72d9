#include "fields.h"

enum { LONGEST_NUMBER = 17 }; /* bits */

int32_t txc_read_uniform(txc_reader *self, int32_t count) {
    uint32_t start = 0, end = (uint32_t)count;
    while (end - start > 1) {
        uint32_t middle = (start + end) / 2;
        if (txc_read_bit(self->coder, ((end - middle) << 16) / (end - start)))
            start = middle;
        else
            end = middle;
    }
    return (int32_t)start;
}

int32_t txc_read_number(txc_reader *self, int32_t base, int32_t least, int32_t most) {
    int length = 0;
    while (length <= LONGEST_NUMBER && txc_read_bit(self->coder, TXC_HALF))
        length++;
    if (length > LONGEST_NUMBER) {
        self->damaged = 1;
    } else if (length) {
        int32_t first = (int32_t)1 << (length - 1), size = first + txc_read_uniform(self, first);
        base += txc_read_bit(self->coder, TXC_HALF) ? -size : size;
    }
    self->damaged |= base < least || base > most;
    return txc_clamp(base, least, most);
}
