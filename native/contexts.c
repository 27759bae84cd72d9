/* The logit of each binary decision is a sum of table entries, each chosen by one thing that is
 * already known. The entries move towards every outcome. */
#include "contexts.h"

enum { FILLED, NOT_ZERO, OVER_ONE, LATER, NEGATIVE };
enum {
    BLOCK = 8,   /* the side of a square of values that one flag can declare empty */
    MARGIN = 2,  /* the zeros on each side of a row */
    BUCKETS = 16 /* ranges of magnitude: 0, 1, 2, 3 to 4, 5 to 8 and so on */
};

typedef struct reader {
    txc_coder coder;
    txc_contexts *contexts;
    int32_t biases[TXC_DECISIONS];
} reader;

TXC_INLINE int class_of(int32_t total) { return txc_classes[txc_min(total, 255)]; }

TXC_INLINE int sign_of(int32_t value) { return (value > 0) + 2 * (value < 0); }

/* Read one decision, and learn from it. */
TXC_INLINE int decide(reader *self, int decision, const int *classes) {
    int16_t(*entries)[TXC_CLASSES] = self->contexts->entries[decision];
    int32_t total = self->biases[decision];
    TXC_UNROLL
    for (int k = 0; k < TXC_CONTEXT_INPUTS; k++)
        total += entries[k][classes[k]];
    int32_t chance =
        txc_squash[txc_clamp(total >> 7, -TXC_MOST_LOGIT, TXC_MOST_LOGIT) + TXC_MOST_LOGIT];
    int bit = txc_read_bit(&self->coder, (uint32_t)chance);
    int32_t error = (bit << 16) - chance, change = (error + 1024) >> 11;
    self->biases[decision] = txc_saturated(self->biases[decision] + ((error + 256) >> 9));
    if (change) {
        TXC_UNROLL
        for (int k = 0; k < TXC_CONTEXT_INPUTS; k++)
            entries[k][classes[k]] = txc_saturated(entries[k][classes[k]] + change);
    }
    return bit;
}

TXC_INLINE const uint8_t *row_of(txc_activity activity, int32_t y) {
    return activity.values + activity.stride * y;
}

/* The sum of an activity at every other place of a block. A parent has one halving. */
TXC_INLINE int32_t block_sum(const txc_packet *packet, txc_activity activity, int halvings,
                             int32_t top, int32_t left) {
    int32_t sum = 0, bottom = txc_min(top + BLOCK, packet->height);
    int32_t right = txc_min(left + BLOCK, packet->width);
    if (!activity.stride)
        return 0;
    for (int32_t y = top; y < bottom; y += 2) {
        const uint8_t *row = row_of(activity, y << packet->tall >> halvings);
        if (right == left + BLOCK) {
            ptrdiff_t step = 2 << packet->wide >> halvings;
            row += left << packet->wide >> halvings;
            sum += row[0] + row[step] + row[2 * step] + row[3 * step];
        } else {
            for (int32_t x = left; x < right; x += 2)
                sum += row[x << packet->wide >> halvings];
        }
    }
    return sum;
}

/* Read which blocks of a row are filled, and return whether any is. Both rows have a margin. */
TXC_INLINE int read_flags(reader *self, const txc_packet *packet, int32_t top, const int16_t *above,
                          int16_t *flags) {
    int orientation = packet->kind / 2, later_plane = 12 * (packet->plane > 0), any = 0;
    for (int32_t left = 0, block = 0; left < packet->width; left += BLOCK, block++) {
        int32_t siblings = block_sum(packet, packet->siblings[0], 0, top, left) +
                           block_sum(packet, packet->siblings[1], 0, top, left);
        int classes[TXC_CONTEXT_INPUTS] = {
            flags[block - 1] + 2 * above[block] + 4 * orientation,
            above[block - 1] + above[block + 1] + 3 * (top == 0) + 6 * (left == 0),
            class_of(block_sum(packet, packet->parent, 1, top, left) >> 2) + later_plane,
            class_of(siblings >> 2) + 12 * orientation,
            class_of(block_sum(packet, packet->other, 0, top, left) >> 2) + later_plane,
            class_of(block_sum(packet, packet->own, 0, top, left) >> 2) + 12 * (packet->kind % 2)};
        flags[block] = (int16_t)decide(self, FILLED, classes);
        any |= flags[block];
    }
    return any;
}

/* A magnitude that is not zero: its bucket in unary, and then its place in that. */
TXC_INLINE int32_t read_magnitude(reader *self, int *classes) {
    if (!decide(self, OVER_ONE, classes))
        return 1;
    int32_t start = 2, end = 3;
    for (classes[1] = 2; classes[1] < BUCKETS - 1 && decide(self, LATER, classes); classes[1]++) {
        start = end;
        end = 2 * end - 1;
    }
    for (int32_t half = (end - start) / 2; half; half /= 2)
        start += half * txc_read_bit(&self->coder, TXC_HALF);
    return start;
}

/* Add a value's size three times over the places that it covers, and once around them. */
TXC_INLINE void spread(const txc_packet *packet, int32_t top, int32_t left, int32_t size) {
    int32_t bottom = top + (1 << packet->tall), right = left + (1 << packet->wide);
    int32_t last_row = txc_min(bottom, packet->band_height - 1);
    int32_t first = txc_max(left - 1, 0), last = txc_min(right, packet->band_width - 1);
    for (int32_t y = txc_max(top - 1, 0); y <= last_row; y++) {
        uint8_t *row = packet->own.values + packet->own.stride * y;
        int32_t inside = y >= top && y < bottom ? 3 * size : size;
        for (int32_t x = first; x <= last; x++)
            row[x] = (uint8_t)txc_min(row[x] + (x >= left && x < right ? inside : size), 255);
    }
}

/* Read the filled blocks' values in one row. `rows` are its integers, and those of the two above.
 */
TXC_INLINE void read_row(reader *self, const txc_packet *packet, int32_t y, const int16_t *flags,
                         int16_t *const *rows) {
    int32_t down = y << packet->tall, width = packet->width;
    const uint8_t *parent = row_of(packet->parent, down >> 1), *own = row_of(packet->own, down);
    const uint8_t *first = row_of(packet->siblings[0], down);
    const uint8_t *second = row_of(packet->siblings[1], down), *other = row_of(packet->other, down);
    int16_t *row = rows[0];
    const int16_t *above = rows[1], *above2 = rows[2];
    int orientation = packet->kind / 2, later_plane = 12 * (packet->plane > 0);
    for (int32_t left = 0; left < width; left += BLOCK) {
        if (!flags[left / BLOCK])
            continue;
        for (int32_t x = left, right = txc_min(left + BLOCK, width); x < right; x++) {
            int32_t west = row[x - 1], north = above[x], across = x << packet->wide;
            int32_t nearby = 2 * (txc_abs(west) + txc_abs(north)) + txc_abs(row[x - 2]) +
                             txc_abs(above2[x]) + txc_abs(above[x - 1]) + txc_abs(above[x + 1]);
            int classes[TXC_CONTEXT_INPUTS] = {
                class_of(nearby) + later_plane,
                txc_min(txc_abs(west), 2) + 3 * txc_min(txc_abs(north), 2) + 9 * orientation,
                class_of(parent[across >> 1]) + 12 * txc_min(nearby, 2),
                class_of(first[across] + second[across]) + 12 * orientation,
                class_of(other[across]) + later_plane,
                class_of(own[across]) + 12 * (packet->kind % 2)};
            if (!decide(self, NOT_ZERO, classes))
                continue;
            int32_t size = read_magnitude(self, classes);
            ptrdiff_t at = packet->stride * y + x;
            classes[0] = sign_of(west) + 3 * sign_of(row[x - 2]) + 9 * orientation;
            classes[1] = sign_of(north) + 3 * sign_of(above2[x]) + 9 * orientation;
            classes[2] = sign_of(above[x - 1]) + 3 * sign_of(above[x + 1]) + 9 * orientation;
            classes[3] = sign_of(west + north) + 3 * packet->kind;
            for (int k = 0; k < 2; k++)
                classes[4 + k] = (packet->earlier[k] ? sign_of(packet->earlier[k][at]) : 0) +
                                 3 * txc_min(packet->plane, 15);
            int32_t value = decide(self, NEGATIVE, classes) ? -size : size;
            row[x] = (int16_t)value;
            packet->values[at] = txc_saturated(value * packet->step);
            spread(packet, down, across, txc_min(size, 7));
        }
    }
}

void txc_read_packet(txc_coder *coder, txc_contexts *contexts, const txc_packet *packet,
                     int16_t *workspace) {
    /* Copies, which the compiler can keep in registers while bytes are written. */
    reader self = {*coder, contexts, {0}};
    const txc_packet own = *packet;
    ptrdiff_t width = own.width, row_size = width + (ptrdiff_t)2 * MARGIN;
    TXC_FILL(workspace, 0, sizeof *workspace * (size_t)TXC_PACKET_WORKSPACE(width));
    int16_t *rows[3] = {workspace + MARGIN, workspace + MARGIN + row_size,
                        workspace + MARGIN + 2 * row_size};
    int16_t *flags = workspace + 3 * row_size + 1, *above = flags + width / BLOCK + 3;
    for (int32_t top = 0; top < own.height; top += BLOCK) {
        int16_t *spare = above;
        above = flags;
        flags = spare;
        if (!read_flags(&self, &own, top, above, flags)) {
            TXC_FILL(workspace, 0, sizeof *workspace * 3 * (size_t)row_size);
            continue;
        }
        for (int32_t y = top; y < txc_min(top + BLOCK, own.height); y++) {
            spare = rows[2];
            rows[2] = rows[1];
            rows[1] = rows[0];
            rows[0] = spare;
            TXC_FILL(spare, 0, sizeof *spare * (size_t)width);
            read_row(&self, &own, y, flags, rows);
        }
    }
    *coder = self.coder;
}
