#include "pattern.h"

/* A side of the cell with fewer bits keeps its pixels from octave to octave, and is only blurred.
 */
#define LEAST_HALVED_BITS 6

typedef struct workspace {
    ptrdiff_t stride;
    int16_t *plane;          /* a row for each of the cell's, and one more */
    int16_t *lows, *highs;   /* its next coarser octave and a band, merged across */
    int16_t *padded, *zeros; /* a row each */
    int16_t *quarters;       /* four rows for each plane */
    txc_sampler sampler;
} workspace;

static ptrdiff_t plane_size(const txc_cell *cell) {
    return (ptrdiff_t)((1 << cell->height_bits) + 1) * ((1 << cell->width_bits) + 1);
}

void txc_place_cells(txc_pattern *pattern, txc_arena *arena) {
    for (int octave = pattern->first; octave < pattern->octaves; octave++) {
        txc_cell *cell = &pattern->cells[octave];
        if (octave > pattern->first) {
            *cell = cell[-1];
            cell->height_bits -= cell->height_bits >= LEAST_HALVED_BITS;
            cell->width_bits -= cell->width_bits >= LEAST_HALVED_BITS;
        }
        cell->values = txc_take_values(arena, (uint64_t)pattern->cell.planes, plane_size(cell));
    }
}

int txc_adds_band(const txc_filters *filters, int octave, int plane) {
    int adds = txc_has_bands(&filters->layout, octave, plane);
    for (int k = 0; k < filters->pattern_count; k++)
        adds |= plane < txc_pattern_planes(&filters->patterns[k], octave);
    return adds;
}

txc_sampler txc_take_sampler(txc_arena *arena, ptrdiff_t stride) {
    txc_sampler sampler;
    for (int k = 0; k < 2; k++) {
        sampler.phases[k] = (uint32_t *)txc_take(arena, sizeof(uint32_t) * (uint64_t)stride);
        sampler.shares[k] = txc_take_values(arena, 1, stride);
        sampler.corners[k] = txc_take_values(arena, 2, stride);
    }
    sampler.places = (uint32_t *)txc_take(arena, sizeof(uint32_t) * (uint64_t)stride);
    return sampler;
}

static workspace take_workspace(const txc_pyramid *cell, txc_arena *arena) {
    uint64_t height = (uint64_t)cell->height;
    workspace self;
    self.stride = txc_row_stride(cell->width);
    self.plane = txc_take_values(arena, height + 1, self.stride);
    self.lows = txc_take_values(arena, height / 2 + 1, self.stride);
    self.highs = txc_take_values(arena, height / 2 + 1, self.stride);
    self.padded = txc_take_values(arena, 1, self.stride);
    self.zeros = txc_take_values(arena, 1, self.stride);
    self.quarters = txc_take_values(arena, 4 * (uint64_t)cell->planes, self.stride);
    self.sampler = txc_take_sampler(arena, self.stride);
    return self;
}

void txc_count_cell_workspace(const txc_pattern *pattern, txc_arena *arena) {
    take_workspace(&pattern->cell, arena);
}

/* Merge a row that wraps. Its width is a power of two. */
static void merge_round(const txc_kernels *kernels, const workspace *self, int16_t *out,
                        const int16_t *low, const int16_t *high, int32_t width) {
    for (int32_t x = 0; x < width + 4; x++)
        self->padded[x] = low[(x + 2 * width - 2) & (width - 1)];
    kernels->merge_across(out, self->padded + 2, high, width);
}

/* Take the workspace's plane from the next coarser octave to this one. */
static void enlarge(const txc_kernels *kernels, const workspace *self, const txc_pyramid *cell,
                    int octave, int plane) {
    int32_t height = txc_octave_side(cell->height, octave + 1);
    int32_t width = txc_octave_side(cell->width, octave + 1);
    ptrdiff_t stride = self->stride;
    for (ptrdiff_t y = 0; y < height; y++) {
        const int16_t *bands[3] = {self->zeros, self->zeros, self->zeros};
        for (int k = 0; k < 3 && txc_has_bands(cell, octave, plane); k++)
            bands[k] = txc_band(cell, octave, plane, k) + y * txc_band_side(cell->width, octave);
        merge_round(kernels, self, self->lows + y * stride, self->plane + y * stride, bands[0],
                    width);
        merge_round(kernels, self, self->highs + y * stride, bands[1], bands[2], width);
    }
    for (int32_t y = 0; y < height; y++) {
        const int16_t *rows[5];
        for (int k = 0; k < 5; k++)
            rows[k] = self->lows + stride * txc_wrapped(y + k - 2, height);
        int16_t *even = self->plane + 2 * stride * y;
        kernels->merge_down(even, even + stride, rows, self->highs + stride * y, 2 * width);
    }
}

/* Write a row of one of a cell's planes, and the places that repeat it. */
static void put_row(const txc_cell *cell, int plane, ptrdiff_t y, const int16_t *values) {
    ptrdiff_t height = (ptrdiff_t)1 << cell->height_bits, width = (ptrdiff_t)1 << cell->width_bits;
    for (; y <= height; y += height) {
        int16_t *row = cell->values + plane * plane_size(cell) + y * (width + 1);
        TXC_COPY(row, values, sizeof *row * (size_t)width);
        row[width] = values[0];
    }
}

/* The phase of the middle of a cell's pixel. */
static uint32_t middle(int32_t place, int bits) { return (2 * (uint32_t)place + 1) << (31 - bits); }

/* A cell is the mean of the one before at a pixel's four quarters. */
static void reduce(const txc_kernels *kernels, const workspace *self, const txc_pattern *pattern,
                   int octave) {
    const txc_cell *cell = &pattern->cells[octave];
    int32_t width = 1 << cell->width_bits;
    int planes = pattern->cell.planes;
    ptrdiff_t stride = self->stride, quarter = planes * stride;
    for (int32_t x = 0; x < stride; x++) {
        self->sampler.phases[0][x] = 0;
        self->sampler.phases[1][x] = middle(x, cell->width_bits);
    }
    for (int32_t y = 0; y < 1 << cell->height_bits; y++) {
        for (int k = 0; k < 4; k++) {
            uint32_t phases[2] = {middle(y, cell->height_bits), 0};
            for (int side = 0; side < 2; side++)
                phases[side] += txc_phase(pattern, side, 0, octave - 1, k / 2 - 1) +
                                txc_phase(pattern, side, 1, octave - 1, k % 2 - 1);
            kernels->sample(self->quarters + k * quarter, stride, cell - 1, planes, &self->sampler,
                            phases, width);
        }
        for (int plane = 0; plane < planes; plane++) {
            int16_t *row = self->quarters + plane * stride;
            for (int32_t x = 0; x < width; x++) {
                int32_t sum =
                    row[x] + row[x + quarter] + row[x + 2 * quarter] + row[x + 3 * quarter];
                row[x] = (int16_t)((sum + 2) >> 2);
            }
            put_row(cell, plane, y, row);
        }
    }
}

void txc_make_cells(const txc_pattern *pattern, const txc_kernels *kernels, txc_arena arena) {
    const txc_pyramid *cell = &pattern->cell;
    workspace self = take_workspace(cell, &arena);
    txc_fill_row(self.zeros, 0, self.stride);
    for (int plane = 0; plane < cell->planes; plane++) {
        self.plane[0] = cell->means[plane];
        for (int octave = cell->levels - 1; octave >= 0; octave--)
            enlarge(kernels, &self, cell, octave, plane);
        for (ptrdiff_t y = 0; y < cell->height; y++)
            put_row(&pattern->cells[pattern->first], plane, y, self.plane + y * self.stride);
    }
    for (int octave = pattern->first + 1; octave < pattern->octaves; octave++)
        reduce(kernels, &self, pattern, octave);
}
