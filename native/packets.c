/* A band's packets lie one after another along its lines, in the band's own memory, until every
 * plane of their level is read. Then they are joined in place. */
#include "packets.h"

enum {
    STEPS_PER_SPLIT = 8,
    COARSEST_BLOCK = 15,
    STRIP = 2 * TXC_SLACK /* the columns that are joined at once, where lines run down */
};

typedef struct workspace {
    uint8_t *activities[2]; /* of the even octaves and the odd ones */
    uint8_t *zeros;
    size_t zero_count;
    int16_t *packet;
    int16_t *lines[2];
} workspace;

static uint64_t band_count(const txc_pyramid *pyramid, int octave) {
    return (uint64_t)3 * (uint64_t)txc_banded_before(pyramid, octave, pyramid->planes);
}

/* The values that all the bands of an octave have room for, or TXC_TOO_MUCH / 2 if that is less. */
static uint64_t level_size(const txc_pyramid *pyramid, int octave) {
    uint64_t size = (uint64_t)txc_band_side(pyramid->height, octave) *
                    (uint64_t)txc_band_side(pyramid->width, octave) * band_count(pyramid, octave);
    return size < TXC_TOO_MUCH / 2 ? size : TXC_TOO_MUCH / 2;
}

void txc_place_bands(txc_pyramid *pyramid, txc_arena *arena) {
    for (int octave = 0; octave < pyramid->levels; octave++)
        pyramid->bands[octave] = txc_take_values(arena, level_size(pyramid, octave) + STRIP, 1);
}

static workspace take_workspace(const txc_pyramid *pyramid, txc_arena *arena) {
    uint64_t sizes[2] = {0, 0};
    int finest = pyramid->levels;
    for (; finest && band_count(pyramid, finest - 1); finest--) {
        uint64_t size = level_size(pyramid, finest - 1), *largest = &sizes[(finest - 1) % 2];
        *largest = size > *largest ? size : *largest;
    }
    uint64_t height = (uint64_t)txc_octave_side(pyramid->height, finest + 1);
    uint64_t width = (uint64_t)txc_octave_side(pyramid->width, finest + 1);
    uint64_t down = (height + 1) * STRIP, across = width + (uint64_t)2 * STRIP;
    workspace self;
    for (int k = 0; k < 2; k++) {
        self.activities[k] = (uint8_t *)txc_take(arena, sizes[k]);
        self.lines[k] = txc_take_values(arena, down > across ? down : across, 1);
    }
    self.zeros = (uint8_t *)txc_take(arena, width);
    self.zero_count = (size_t)width;
    self.packet = txc_take_values(arena, TXC_PACKET_WORKSPACE(width), 1);
    return self;
}

void txc_count_band_workspace(const txc_pyramid *pyramid, txc_arena *arena) {
    take_workspace(pyramid, arena);
}

static txc_activity activity_of(const workspace *self, const txc_pyramid *pyramid, int octave,
                                int plane, int orientation) {
    ptrdiff_t height = txc_octave_side(pyramid->height, octave + 1);
    ptrdiff_t width = txc_octave_side(pyramid->width, octave + 1);
    ptrdiff_t index = 3 * txc_banded_before(pyramid, octave, plane) + orientation;
    txc_activity activity = {self->activities[octave % 2] + index * height * width, width};
    return activity;
}

/* One band of one plane, and the planes of its level that it is predicted from. */
typedef struct band_place {
    int octave, plane, orientation;
    int first, before; /* negative for the first plane itself */
} band_place;

static void read_band(txc_coder *coder, txc_contexts *contexts, const workspace *self,
                      const txc_pyramid *pyramid, const txc_quantiser *quantiser, band_place at) {
    int depth = pyramid->levels - 1 - at.octave, splits = quantiser->splits[depth][at.orientation];
    txc_activity none = {self->zeros, 0};
    txc_packet packet;
    packet.stride = txc_band_side(pyramid->width, at.octave);
    packet.plane = at.plane;
    packet.octave = at.octave;
    packet.step_map = at.octave < TXC_MOST_OCTAVES ? quantiser->maps[at.plane] : NULL;
    packet.band_height = txc_octave_side(pyramid->height, at.octave + 1);
    packet.band_width = txc_octave_side(pyramid->width, at.octave + 1);
    packet.own = activity_of(self, pyramid, at.octave, at.plane, at.orientation);
    packet.parent =
        depth ? activity_of(self, pyramid, at.octave + 1, at.plane, at.orientation) : none;
    packet.other =
        at.first < 0 ? none : activity_of(self, pyramid, at.octave, at.first, at.orientation);
    for (int k = 0; k < 2; k++)
        packet.siblings[k] =
            k < at.orientation ? activity_of(self, pyramid, at.octave, at.plane, k) : none;
    TXC_FILL(packet.own.values, 0, (size_t)packet.band_height * (size_t)packet.band_width);
    ptrdiff_t start = 0;
    for (int index = 0; index <= splits; index++) {
        int halvings = index ? splits + 1 - index : splits;
        packet.step_index = quantiser->steps[at.plane][depth] - STEPS_PER_SPLIT * halvings;
        packet.step = txc_magnitude(txc_max(packet.step_index, 0));
        packet.kind = 2 * at.orientation + (index > 0);
        packet.tall = at.orientation ? 0 : halvings;
        packet.wide = at.orientation ? halvings : 0;
        packet.height = txc_octave_side(packet.band_height, packet.tall);
        packet.width = txc_octave_side(packet.band_width, packet.wide);
        packet.values = txc_band(pyramid, at.octave, at.plane, at.orientation) + start;
        for (int k = 0; k < 2; k++) {
            int plane = k ? at.before : at.first;
            packet.earlier[k] =
                plane < 0 ? NULL : txc_band(pyramid, at.octave, plane, at.orientation) + start;
        }
        txc_read_packet(coder, contexts, &packet, self->packet);
        start += at.orientation ? packet.width : packet.height * packet.stride;
    }
}

static void join_across(const txc_kernels *kernels, const workspace *self, int16_t *row,
                        int32_t width, int splits) {
    int16_t *low = self->lines[0] + TXC_SLACK, *joined = self->lines[1] + TXC_SLACK;
    const int16_t *high = row + txc_octave_side(width, splits);
    TXC_COPY(low, row, sizeof *row * (size_t)(high - row));
    for (; splits; splits--) {
        int32_t count = txc_octave_side(width, splits);
        int16_t *spare = low;
        low[-2] = low[-1] = low[0];
        low[count] = low[count + 1] = low[count - 1];
        kernels->merge_across(joined, low, high, count);
        high += count;
        low = joined;
        joined = spare;
    }
    TXC_COPY(row, low, sizeof *row * (size_t)width);
}

static void join_down(const txc_kernels *kernels, const workspace *self, int16_t *strip,
                      ptrdiff_t stride, int32_t height, int32_t width, int splits) {
    const int16_t *low = strip, *high = strip + stride * txc_octave_side(height, splits);
    for (ptrdiff_t low_stride = stride; splits; splits--, low_stride = STRIP) {
        int32_t count = txc_octave_side(height, splits);
        int16_t *joined = self->lines[splits % 2];
        for (int32_t y = 0; y < count; y++, high += stride) {
            const int16_t *rows[5];
            for (int k = 0; k < 5; k++)
                rows[k] = low + low_stride * txc_clamp(y + k - 2, 0, count - 1);
            int16_t *even = joined + (ptrdiff_t)2 * STRIP * y;
            kernels->merge_down(even, even + STRIP, rows, high, width);
        }
        low = joined;
    }
    for (ptrdiff_t y = 0; y < height; y++)
        TXC_COPY(strip + stride * y, low + STRIP * y, sizeof *strip * (size_t)width);
}

static void join(const txc_kernels *kernels, const workspace *self, const txc_pyramid *pyramid,
                 int octave, int plane, const uint8_t *splits) {
    int32_t height = txc_octave_side(pyramid->height, octave + 1);
    int32_t width = txc_octave_side(pyramid->width, octave + 1);
    ptrdiff_t stride = txc_band_side(pyramid->width, octave);
    int16_t *down = txc_band(pyramid, octave, plane, 0);
    int16_t *across = txc_band(pyramid, octave, plane, 1);
    for (int32_t x = 0; splits[0] && x < width; x += STRIP)
        join_down(kernels, self, down + x, stride, height, txc_min(STRIP, width - x), splits[0]);
    for (int32_t y = 0; splits[1] && y < height; y++)
        join_across(kernels, self, across + stride * y, width, splits[1]);
}

void txc_read_bands(txc_coder *coder, const txc_pyramid *pyramid, const txc_quantiser *quantiser,
                    const txc_kernels *kernels, txc_arena arena) {
    workspace self = take_workspace(pyramid, &arena);
    txc_contexts contexts = txc_band_contexts;
    TXC_FILL(self.zeros, 0, self.zero_count);
    int finest = txc_max(pyramid->finest, 0);
    for (int depth = 0, octave = pyramid->levels - 1; octave >= finest; depth++, octave--) {
        band_place at = {octave, 0, 0, -1, -1};
        TXC_FILL(pyramid->bands[octave], 0, sizeof(int16_t) * (size_t)level_size(pyramid, octave));
        for (; at.plane < pyramid->planes; at.plane++) {
            if (!txc_has_bands(pyramid, octave, at.plane))
                continue;
            for (at.orientation = 0; at.orientation < 3; at.orientation++)
                read_band(coder, &contexts, &self, pyramid, quantiser, at);
            at.first = at.first < 0 ? at.plane : at.first;
            at.before = at.plane;
        }
        if (txc_has_run_out(coder))
            return;
        for (int plane = 0; plane < pyramid->planes; plane++)
            if (txc_has_bands(pyramid, octave, plane))
                join(kernels, &self, pyramid, octave, plane, quantiser->splits[depth]);
    }
}

/* ---- Step maps ---- */

static uint64_t block_count(const txc_step_map *map) {
    return (uint64_t)map->rows * (uint64_t)map->columns;
}

void txc_place_step_maps(txc_filters *filters, txc_arena *arena) {
    for (txc_step_map *map = filters->step_maps; map < filters->step_maps + TXC_MOST_GROUPS; map++)
        map->coarseness = txc_take_values(arena, block_count(map), 1);
}

/* The activity, and then a row of zeros. */
static uint8_t *take_map_workspace(const txc_step_map *map, txc_arena *arena, int16_t **packet) {
    *packet = txc_take_values(arena, TXC_PACKET_WORKSPACE((uint64_t)map->columns), 1);
    return (uint8_t *)txc_take(arena, block_count(map) + (uint64_t)map->columns);
}

void txc_count_step_map_workspace(const txc_filters *filters, txc_arena *arena) {
    int16_t *packet;
    take_map_workspace(filters->step_maps, arena, &packet);
}

int txc_read_step_maps(txc_coder *coder, txc_filters *filters, txc_arena arena) {
    txc_contexts contexts = txc_band_contexts;
    txc_step_map *map = filters->step_maps;
    size_t count = (size_t)block_count(map), columns = (size_t)map->columns;
    int16_t *rows;
    txc_activity own = {take_map_workspace(map, &arena, &rows), map->columns};
    txc_activity none = {own.values + count, 0};
    txc_packet packet;
    TXC_FILL(&packet, 0, sizeof packet);
    packet.stride = packet.width = packet.band_width = map->columns;
    packet.height = packet.band_height = map->rows;
    packet.step = 1;
    packet.own = own;
    packet.parent = packet.siblings[0] = packet.siblings[1] = packet.other = none;
    for (; map < filters->step_maps + (filters->layout.planes - filters->planes); map++) {
        int16_t *values = packet.values = map->coarseness;
        TXC_FILL(values, 0, sizeof *values * count);
        TXC_FILL(own.values, 0, count + columns);
        txc_read_packet(coder, &contexts, &packet, rows);
        for (size_t at = 0; at < count; at++) {
            int sum = values[at] + (at % columns ? values[at - 1] : 0);
            if (sum < 0 || sum > COARSEST_BLOCK)
                return 0;
            values[at] = (int16_t)sum;
        }
    }
    return 1;
}
