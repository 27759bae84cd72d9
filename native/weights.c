#include "weights.h"

#include "pattern.h"

enum {
    LARGEST_WEIGHT = 1023,
    START_SCALE = 4, /* from the unit of a starting weight to that of a weight */
    ONE = 1024,      /* the value of a feature that stands for 1 */
    LARGEST_SPARSE = 63,
    MOST_VALUES = TXC_WIDE * TXC_MOST_INPUTS
};
enum { ENTER = 0, LEAVE = 1, CARRY = 2, SPREAD = 4, MIX = 6 }; /* each matrix's kind of packet */

typedef struct reader {
    txc_coder *coder;
    txc_contexts contexts;
    txc_tally tallies[5];
    int is_sparse; /* A detail layer's changes are mostly zero, and have a code of their own. */
    const txc_network *network;
    int octave;
    const int8_t *start;          /* of the next matrix */
    int16_t changes[MOST_VALUES]; /* of the last matrix, times their step */
} reader;

static void read_sparse(reader *self, int rows, int columns) {
    int16_t *change = self->changes;
    for (int at = 0; at < rows * columns; at++, change++) {
        int around = (at % columns && change[-1]) + (at >= columns && change[-columns]), size = 0;
        while (size < LARGEST_SPARSE &&
               txc_read_tallied(self->coder, &self->tallies[size ? 3 + (size > 1) : around]))
            size++;
        size = size && txc_read_bit(self->coder, TXC_HALF) ? -size : size;
        *change = (int16_t)(size * self->network->weight_step);
    }
}

static void read_changes(reader *self, int kind, int rows, int columns) {
    TXC_FILL(self->changes, 0, sizeof self->changes);
    if (self->is_sparse) {
        read_sparse(self, rows, columns);
        return;
    }
    uint8_t activity[MOST_VALUES] = {0}, zeros[TXC_MOST_INPUTS] = {0};
    int16_t workspace[TXC_PACKET_WORKSPACE(TXC_MOST_INPUTS)];
    txc_activity own = {activity, columns}, none = {zeros, 0};
    txc_packet packet;
    TXC_FILL(&packet, 0, sizeof packet);
    packet.values = self->changes;
    packet.stride = packet.width = packet.band_width = columns;
    packet.height = packet.band_height = rows;
    packet.step = self->network->weight_step;
    packet.kind = kind;
    packet.plane = self->octave;
    packet.own = own;
    packet.parent = packet.siblings[0] = packet.siblings[1] = packet.other = none;
    txc_read_packet(self->coder, &self->contexts, &packet, workspace);
}

/* The weight from these indices into the last changes and the start. A negative one starts at 0. */
static int16_t weight(const reader *self, int change, int start) {
    int32_t first = start < 0 ? 0 : self->start[start] * START_SCALE;
    return (int16_t)txc_clamp(first + self->changes[change], -LARGEST_WEIGHT, LARGEST_WEIGHT);
}

/* The columns are the planes, their bands, the noises and the amount. */
static void read_enter(reader *self, const txc_filters *filters, txc_octave *octave) {
    int planes = filters->planes, slots = txc_slot_count(filters->width);
    int columns = 2 * planes + TXC_NOISES + 1, start_columns = 2 * slots + TXC_NOISES + 1;
    int16_t *next = octave->enter;
    read_changes(self, ENTER, filters->width, columns);
    for (int row = 0; row < filters->width; row++, self->start += start_columns) {
        int kept = 0;
        for (int column = 0; column < columns; column++) {
            int start = column - 2 * planes + 2 * slots;
            if (column < 2 * planes) {
                int plane = column % planes, slot = self->network->slots[plane];
                if (column >= planes && !txc_adds_band(filters, self->octave, plane))
                    continue;
                start = slot < slots ? slot + column / planes * slots : -1;
            }
            next[kept++] = weight(self, row * columns + column, start);
        }
        octave->inputs = kept + kept % 2;
        next += octave->inputs;
    }
}

static void read_block(reader *self, int width, txc_block *block) {
    read_changes(self, SPREAD, width, 9);
    for (int at = 0; at < 9 * width; at++)
        block->spread[at / 9][at / 3 % 3][at % 3 + at % 3 / 2] = weight(self, at, at);
    self->start += (ptrdiff_t)9 * width;
    read_changes(self, MIX, 2 * width, width + 1);
    for (int row = 0, at = 0; row < 2 * width; row++, at++) {
        int is_gate = row >= width, plane = row % width;
        for (int column = 0; column < width; column++, at++)
            block->mix[plane][is_gate][column] = weight(self, at, at);
        block->starts[plane][is_gate] = ONE * weight(self, at, at) + (is_gate ? 4 : 128);
    }
    self->start += (ptrdiff_t)2 * width * (width + 1);
}

void txc_read_weights(txc_coder *coder, const txc_network *network, const txc_filters *filters) {
    int width = filters->width;
    reader self;
    self.coder = coder;
    self.contexts = txc_weight_contexts;
    TXC_FILL(self.tallies, 0, sizeof self.tallies);
    self.is_sparse = filters->clean != NULL;
    self.network = network;
    for (self.octave = 0; self.octave < filters->octave_count; self.octave++) {
        txc_octave *octave = &filters->octaves[self.octave];
        int set = network->starts[self.octave];
        self.start = width == TXC_NARROW ? txc_narrow_starts[set] : txc_wide_starts[set];
        read_enter(&self, filters, octave);
        if (self.octave < filters->octave_count - 1) {
            read_changes(&self, CARRY, width, width);
            for (int at = 0; at < width * width; at++)
                octave->carry[at] = weight(&self, at, at);
        }
        self.start += (ptrdiff_t)width * width;
        for (int block = 0; block < TXC_BLOCKS; block++)
            read_block(&self, width, &octave->blocks[block]);
        read_changes(&self, LEAVE, filters->planes, width);
        for (int at = 0; at < filters->planes * width; at++) {
            int slot = network->slots[at / width];
            int start = slot < txc_slot_count(width) ? slot * width + at % width : -1;
            octave->leave[at] = weight(&self, at, start);
        }
    }
}
