/* The logit of each binary decision is a sum of table entries, each chosen by one thing that is
 * already known. The entries move towards every outcome. */
#include "contexts.h"

enum { FILLED, NOT_ZERO, OVER_ONE, LATER, NEGATIVE };
enum {
    BLOCK = 8,   /* the side of a square of values that one flag can declare empty */
    MARGIN = 2,  /* the zeros on each side of a row */
    BUCKETS = 16 /* ranges of magnitude: 0, 1, 2, 3 to 4, 5 to 8 and so on */
};

/* Most values are zeros. So each that is not adds itself to a summary for the places that will have
 * it as a neighbour: the weighted sum of the magnitudes, and above that the class of the west and
 * north ones. A magnitude counts as at most LAST_CLASS, from which on all sums are of one class. */
enum { LAST_CLASS = 45, WEST = TXC_LARGEST_SUM + 1, NORTH = 3 * WEST };

typedef struct rows {
    int16_t *values[3];    /* the integers of this row, and of the two above */
    int16_t *summaries[3]; /* for this row, and for the two below */
} rows;

typedef struct reader {
    txc_coder coder;
    txc_contexts *contexts;
    int32_t biases[TXC_DECISIONS];
} reader;

TXC_INLINE int class_of(int32_t total) { return txc_classes[txc_min(total, TXC_LARGEST_SUM)]; }

TXC_INLINE int sign_of(int32_t value) { return (value > 0) + 2 * (value < 0); }

/* Read one decision, and learn from it. Its sums so rarely saturate that a test is the fastest. */
TXC_INLINE int decide(reader *self, int decision, const int *classes) {
    int32_t bias = self->biases[decision], total = bias;
    int16_t *entries[TXC_CONTEXT_INPUTS];
    TXC_UNROLL
    for (int k = 0; k < TXC_CONTEXT_INPUTS; k++) {
        entries[k] = &self->contexts->entries[decision][k][classes[k]];
        total += *entries[k];
    }
    int32_t logit = total >> 7;
    if (TXC_UNLIKELY(logit < -TXC_MOST_LOGIT || logit > TXC_MOST_LOGIT))
        logit = logit < 0 ? -TXC_MOST_LOGIT : TXC_MOST_LOGIT;
    int32_t chance = txc_squash[logit + TXC_MOST_LOGIT];
    int bit = txc_read_bit(&self->coder, (uint32_t)chance);
    int32_t error = (bit << 16) - chance, change = (error + 1024) >> 11;
    bias += (error + 256) >> 9;
    int32_t beyond = bias + 32768; /* has bits past the 16th if any sum is out of range */
    TXC_UNROLL
    for (int k = 0; k < TXC_CONTEXT_INPUTS; k++) {
        int32_t sum = *entries[k] + change;
        *entries[k] = (int16_t)sum;
        beyond |= sum + 32768;
    }
    if (TXC_UNLIKELY(beyond >> 16)) {
        bias = txc_saturated(bias);
        TXC_UNROLL
        for (int k = 0; k < TXC_CONTEXT_INPUTS; k++)
            *entries[k] = txc_saturated((int16_t)(*entries[k] - change) + change);
    }
    self->biases[decision] = bias;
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

TXC_INLINE void add_to_summaries(const rows *own, int32_t x, int32_t size) {
    int16_t *row = own->summaries[0] + x, *below = own->summaries[1] + x;
    int32_t counted = txc_min(size, LAST_CLASS), small = txc_min(size, 2);
    row[1] = (int16_t)(row[1] + 2 * counted + WEST * small);
    row[2] = (int16_t)(row[2] + counted);
    below[-1] = (int16_t)(below[-1] + counted);
    below[0] = (int16_t)(below[0] + 2 * counted + NORTH * small);
    below[1] = (int16_t)(below[1] + counted);
    own->summaries[2][x] = (int16_t)counted;
}

TXC_INLINE int32_t step_at(const txc_packet *packet, int32_t y, int32_t x) {
    const txc_step_map *map = packet->step_map;
    if (!map)
        return packet->step;
    int32_t down = ((2 * y + 1) << (packet->octave + packet->tall)) >> map->block_bits;
    int32_t across = ((2 * x + 1) << (packet->octave + packet->wide)) >> map->block_bits;
    int coarseness = map->coarseness[(ptrdiff_t)txc_min(down, map->rows - 1) * map->columns +
                                     txc_min(across, map->columns - 1)];
    int index = packet->step_index + coarseness * map->strengths[packet->octave];
    return txc_magnitude(txc_clamp(index, 0, TXC_LAST_STEP));
}

/* Read the rest of a value that is not zero. */
TXC_INLINE void read_value(reader *self, const txc_packet *packet, const rows *own, int32_t y,
                           int32_t x, int *classes) {
    int32_t size = read_magnitude(self, classes), orientation = 9 * (packet->kind / 2);
    int16_t *row = own->values[0] + x;
    const int16_t *above = own->values[1] + x;
    ptrdiff_t at = packet->stride * y + x;
    classes[0] = sign_of(row[-1]) + 3 * sign_of(row[-2]) + orientation;
    classes[1] = sign_of(above[0]) + 3 * sign_of(own->values[2][x]) + orientation;
    classes[2] = sign_of(above[-1]) + 3 * sign_of(above[1]) + orientation;
    classes[3] = sign_of(row[-1] + above[0]) + 3 * packet->kind;
    for (int k = 0; k < 2; k++)
        classes[4 + k] = (packet->earlier[k] ? sign_of(packet->earlier[k][at]) : 0) +
                         3 * txc_min(packet->plane, 15);
    int32_t value = size - 2 * size * decide(self, NEGATIVE, classes);
    row[0] = (int16_t)value;
    packet->values[at] = txc_saturated(value * step_at(packet, y, x));
    add_to_summaries(own, x, size);
    spread(packet, y << packet->tall, x << packet->wide, txc_min(size, 7));
}

/* Read the filled blocks' values in one row. */
TXC_INLINE void read_row(reader *self, const txc_packet *packet, const rows *own, int32_t y,
                         const int16_t *flags) {
    int32_t down = y << packet->tall, width = packet->width;
    const uint8_t *parent = row_of(packet->parent, down >> 1), *band = row_of(packet->own, down);
    const uint8_t *first = row_of(packet->siblings[0], down);
    const uint8_t *second = row_of(packet->siblings[1], down), *other = row_of(packet->other, down);
    int orientation = packet->kind / 2, later_plane = 12 * (packet->plane > 0);
    for (int32_t left = 0; left < width; left += BLOCK) {
        if (!flags[left / BLOCK])
            continue;
        for (int32_t x = left, right = txc_min(left + BLOCK, width); x < right; x++) {
            uint16_t summary = (uint16_t)own->summaries[0][x];
            int32_t nearby = summary % WEST;
            ptrdiff_t across = (ptrdiff_t)x << packet->wide;
            int classes[TXC_CONTEXT_INPUTS] = {
                txc_classes[nearby] + later_plane,
                summary / WEST + 9 * orientation,
                txc_classes[parent[across >> 1]] + 12 * txc_min(nearby, 2),
                txc_classes[first[across] + second[across]] + 12 * orientation,
                txc_classes[other[across]] + later_plane,
                txc_classes[band[across]] + 12 * (packet->kind % 2)};
            if (decide(self, NOT_ZERO, classes))
                read_value(self, packet, own, y, x, classes);
        }
    }
}

/* Move down a row: the oldest of each kind is cleared and used again. */
TXC_INLINE void advance(rows *own, ptrdiff_t row_size) {
    rows next = {{own->values[2], own->values[0], own->values[1]},
                 {own->summaries[1], own->summaries[2], own->summaries[0]}};
    TXC_FILL(next.values[0] - MARGIN, 0, sizeof(int16_t) * (size_t)row_size);
    TXC_FILL(next.summaries[2] - MARGIN, 0, sizeof(int16_t) * (size_t)row_size);
    *own = next;
}

void txc_read_packet(txc_coder *coder, txc_contexts *contexts, const txc_packet *packet,
                     int16_t *workspace) {
    /* Copies, which the compiler can keep in registers while bytes are written. */
    reader self = {*coder, contexts, {0}};
    const txc_packet own = *packet;
    ptrdiff_t width = own.width, row_size = width + (ptrdiff_t)2 * MARGIN;
    TXC_FILL(workspace, 0, sizeof *workspace * (size_t)TXC_PACKET_WORKSPACE(width));
    rows nearby;
    for (ptrdiff_t k = 0; k < 3; k++) {
        nearby.values[k] = workspace + k * row_size + MARGIN;
        nearby.summaries[k] = nearby.values[k] + 3 * row_size;
    }
    int16_t *flags = workspace + 6 * row_size + 1, *above = flags + width / BLOCK + 3;
    for (int32_t top = 0; top < own.height && !txc_has_run_out(&self.coder); top += BLOCK) {
        int16_t *spare = above;
        above = flags;
        flags = spare;
        if (!read_flags(&self, &own, top, above, flags)) {
            TXC_FILL(workspace, 0, sizeof *workspace * 6 * (size_t)row_size);
            continue;
        }
        for (int32_t y = top; y < txc_min(top + BLOCK, own.height); y++) {
            read_row(&self, &own, &nearby, y, flags);
            advance(&nearby, row_size);
        }
    }
    *coder = self.coder;
}
