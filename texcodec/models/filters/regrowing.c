#include "regrowing.h"

#include <stdlib.h>

#include "pattern.h"
#include "places.h"
#include "synthesis.h"

enum {
    TAPS = 2 * TXC_REACH + 1, /* the coarse rows that the wavelet reads */
    RING = 8                  /* rows that are kept of each kind; a power of two */
};

static int16_t *row_of(const txc_planes *planes, ptrdiff_t plane, ptrdiff_t y) {
    return planes->values + plane * planes->plane_stride + y * planes->row_stride;
}

/* Kernels read and write past the end of a row, so the caller's rows are copied to and from stacks.
 */
static void read_row(int16_t *stack, ptrdiff_t stride, const txc_planes *planes, int32_t y) {
    for (ptrdiff_t k = 0; k < planes->count; k++)
        TXC_COPY(stack + k * stride, row_of(planes, k, y), sizeof *stack * (size_t)planes->width);
}

static void write_row(const txc_planes *planes, int32_t y, const int16_t *stack, ptrdiff_t stride) {
    for (ptrdiff_t k = 0; k < planes->count; k++)
        TXC_COPY(row_of(planes, k, y), stack + k * stride, sizeof *stack * (size_t)planes->width);
}

/* ---- The layout ---- */

/* A decoder that has no networks, and that keeps its planes where another would mix them. */
typedef struct layout_decoder {
    txc_decoder decoder;
    txc_kernels kernels;
    const txc_planes *out;
    int32_t *rows_done;
} layout_decoder;

/* NOLINTNEXTLINE(readability-non-const-parameter): it has the type of a kernel. */
static void keep_planes(int16_t *fields, ptrdiff_t stride, const txc_filters *filters,
                        const int16_t *planes, int32_t count) {
    const layout_decoder *self =
        (const layout_decoder *)((const char *)filters - offsetof(layout_decoder, decoder.filters));
    (void)fields;
    (void)count;
    write_row(self->out, (*self->rows_done)++, planes, stride);
}

int txc_grow_layout(const txc_decoder *decoder, int octave, int32_t top, int32_t left,
                    const txc_planes *out) {
    int32_t rows_done = 0;
    layout_decoder self = {*decoder, *decoder->kernels, out, &rows_done};
    self.kernels.mix_fields = keep_planes;
    self.decoder.kernels = &self.kernels;
    self.decoder.filters.octave_count = self.decoder.filters.palette_count = 0;
    txc_output output;
    TXC_FILL(&output, 0, sizeof output);
    output.decoder = &self.decoder;
    output.window.halvings = octave;
    output.tile[0] = (txc_range){top, out->height};
    output.tile[1] = (txc_range){left, out->width};
    void *scratch = malloc(txc_tile_scratch(&self.decoder.filters, out->height, out->width));
    if (!scratch)
        return 0;
    txc_grow_tile(&output, scratch);
    free(scratch);
    return 1;
}

/* ---- One octave ---- */

/* The last RING stacks of one kind. */
typedef struct ring {
    int16_t *values;
    ptrdiff_t stack_size;
} ring;

/* Rows are counted as in the step: `pair` in the coarser octave, and `y` in this one. */
typedef struct stepper {
    const txc_step *step;
    const txc_filters *filters;
    const txc_kernels *kernels;
    int32_t coarse_count, count; /* columns */
    ptrdiff_t stride;
    uint32_t *column_keys;
    int16_t *zeros, *spare[2];
    ring layout, layout_means, enlarged, bands, planes, carried, features[TXC_BLOCKS];
    ring detail, detail_means;
} stepper;

static int16_t *at(ring rows, int32_t y) { return rows.values + y % RING * rows.stack_size; }

static ring take_ring(txc_arena *arena, int planes, ptrdiff_t stride) {
    return (ring){txc_take_values(arena, (uint64_t)RING * planes, stride), planes * stride};
}

static void take_rows(stepper *self, txc_arena *arena) {
    int planes = self->filters->planes + 1, width = self->filters->width;
    ring *of_planes[] = {&self->layout, &self->layout_means, &self->enlarged,    &self->bands,
                         &self->planes, &self->detail,       &self->detail_means};
    self->column_keys = (uint32_t *)txc_take(arena, sizeof(uint32_t) * (uint64_t)self->stride);
    self->zeros = txc_take_values(arena, 2, self->stride) + TXC_SLACK;
    for (int k = 0; k < 2; k++)
        self->spare[k] = txc_take_values(arena, (uint64_t)txc_max(planes, width), self->stride);
    for (size_t k = 0; k < sizeof of_planes / sizeof(ring *); k++)
        *of_planes[k] = take_ring(arena, planes, self->stride);
    self->carried = take_ring(arena, width, self->stride);
    for (int block = 0; block < TXC_BLOCKS; block++)
        self->features[block] = take_ring(arena, width, self->stride);
}

static int carries(const stepper *self) {
    return self->step->octave + 1 < self->filters->octave_count;
}

static void rows_around(const int16_t **rows, ring coarse, int32_t pair, ptrdiff_t plane) {
    for (int k = 0; k < TAPS; k++)
        rows[k] = at(coarse, pair - TXC_REACH + k) + plane;
}

/* The means of a pair of rows, merged across again. */
static void find_means(const stepper *self, ring means, ring rows, int planes, int32_t pair) {
    for (ptrdiff_t k = 0; k < planes * self->stride; k += self->stride) {
        self->kernels->halve(self->spare[0], at(rows, 2 * pair) + k, at(rows, 2 * pair + 1) + k,
                             self->coarse_count);
        self->kernels->merge_across(at(means, pair) + k, self->spare[0], self->zeros,
                                    self->coarse_count);
    }
}

/* To a pair of rows of `sums`, add what `rows` hold beyond their means. */
static void add_finest(const stepper *self, ring sums, ring rows, ring means, int planes,
                       int32_t pair) {
    for (ptrdiff_t k = 0; k < planes * self->stride; k += self->stride) {
        int16_t *out[2] = {at(sums, 2 * pair) + k, at(sums, 2 * pair + 1) + k};
        const int16_t *fine[2] = {at(rows, 2 * pair) + k, at(rows, 2 * pair + 1) + k}, *low[TAPS];
        rows_around(low, means, pair, k);
        self->kernels->add_finest(out, fine, low, self->count);
    }
}

/* Do what needs only one coarse row. */
static void take_in(const stepper *self, int32_t pair) {
    const txc_step *step = self->step;
    const txc_filters *filters = self->filters;
    for (int32_t y = 2 * pair; y < 2 * pair + 2; y++)
        read_row(at(self->layout, y), self->stride, &step->layout, y);
    find_means(self, self->layout_means, self->layout, filters->planes + 1, pair);
    read_row(self->spare[0], self->stride, &step->coarse, pair);
    for (ptrdiff_t k = 0; k <= filters->planes * self->stride; k += self->stride)
        self->kernels->merge_across(at(self->enlarged, pair) + k, self->spare[0] + k, self->zeros,
                                    self->coarse_count);
    if (!carries(self))
        return;
    read_row(self->spare[0], self->stride, &step->carried, pair);
    self->kernels->carry(self->spare[1], self->stride, filters->width,
                         &filters->octaves[step->octave], self->spare[0], self->coarse_count);
    for (ptrdiff_t k = 0; k < filters->width * self->stride; k += self->stride)
        self->kernels->double_across(at(self->carried, pair) + k, self->spare[1] + k,
                                     self->coarse_count);
}

/* Make a pair of rows of the bands, and of the planes without their detail. */
static void enlarge(const stepper *self, int32_t pair) {
    int planes = self->filters->planes + 1;
    TXC_FILL(at(self->bands, 2 * pair), 0, sizeof(int16_t) * 2 * (size_t)self->bands.stack_size);
    add_finest(self, self->bands, self->layout, self->layout_means, planes, pair);
    for (ptrdiff_t k = 0; k < planes * self->stride; k += self->stride) {
        const int16_t *low[TAPS];
        rows_around(low, self->enlarged, pair, k);
        self->kernels->merge_down(at(self->planes, 2 * pair) + k,
                                  at(self->planes, 2 * pair + 1) + k, low, self->zeros,
                                  self->count);
        for (int32_t y = 2 * pair; y < 2 * pair + 2; y++)
            self->kernels->add(at(self->planes, y) + k, at(self->bands, y) + k, self->count);
    }
}

static const int16_t *amount_of(const stepper *self, int32_t y) {
    return at(self->planes, y) + self->filters->planes * self->stride;
}

static void enter(const stepper *self, int32_t y) {
    const txc_filters *filters = self->filters;
    const txc_octave *octave = &filters->octaves[self->step->octave];
    txc_entry entry;
    entry.input_count = filters->planes;
    for (int plane = 0; plane < filters->planes; plane++) {
        entry.inputs[plane] = at(self->planes, y) + plane * self->stride;
        entry.gains[plane] = filters->plane_gains[plane];
        if (txc_adds_band(filters, self->step->octave, plane)) {
            entry.inputs[entry.input_count] = at(self->bands, y) + plane * self->stride;
            entry.gains[entry.input_count++] = octave->band_gains[plane];
        }
    }
    entry.amount = amount_of(self, y);
    entry.column_keys = self->column_keys;
    entry.row_key = self->step->rows[y] * 0x9E3779B1U + self->step->key * 0x27D4EB2FU;
    entry.carried[0] = carries(self) ? at(self->carried, y / 2) : NULL;
    entry.carried[1] = at(self->carried, y / 2 + (y % 2 ? 1 : -1));
    self->kernels->enter(at(self->features[0], y), self->stride, filters->width, octave, &entry,
                         self->count);
}

/* Write row `y` of the octave to a result, unless it lies in the halo. */
static void hand_on(const stepper *self, const txc_planes *out, int32_t y, const int16_t *stack) {
    ptrdiff_t halo = (ptrdiff_t)2 * TXC_HALO;
    if (y >= halo && y < halo + out->height)
        write_row(out, (int32_t)(y - halo), stack + halo, self->stride);
}

/* Take in row `y`. Each block lags a row behind its input, and starts when it has three. */
static void filter(const stepper *self, int32_t y) {
    const txc_filters *filters = self->filters;
    const txc_octave *octave = &filters->octaves[self->step->octave];
    int16_t *last = self->spare[1];
    enter(self, y);
    for (int block = 0; block < TXC_BLOCKS; block++) {
        if (--y <= 2 * TXC_REACH + block)
            return;
        ring given = self->features[block];
        const int16_t *rows[3] = {at(given, y - 1), at(given, y), at(given, y + 1)};
        self->kernels->block(block + 1 < TXC_BLOCKS ? at(self->features[block + 1], y) : last,
                             self->stride, filters->width, &octave->blocks[block], rows,
                             self->count);
    }
    self->kernels->leave(at(self->detail, y), self->stride, filters->width, octave, last,
                         amount_of(self, y), filters->planes, self->count);
    if (y % 2)
        find_means(self, self->detail_means, self->detail, filters->planes, y / 2);
    hand_on(self, &self->step->features, y, last);
}

int txc_grow_step(const txc_decoder *decoder, const txc_step *step) {
    stepper self;
    self.step = step;
    self.filters = &decoder->filters;
    self.kernels = decoder->kernels;
    self.coarse_count = step->coarse.width;
    self.count = step->layout.width;
    self.stride = txc_row_stride(self.count);
    txc_arena arena = txc_counting_arena();
    take_rows(&self, &arena);
    void *scratch = calloc((size_t)txc_arena_size(&arena), 1);
    if (!scratch)
        return 0;
    arena = txc_arena_in(scratch);
    take_rows(&self, &arena);
    for (int32_t x = 0; x < self.count; x++)
        self.column_keys[x] = step->columns[x] * 0x85EBCA77U;
    for (int32_t newest = 0; newest < step->coarse.height; newest++) {
        int32_t pair = newest - TXC_REACH;
        take_in(&self, newest);
        if (pair < TXC_REACH)
            continue;
        enlarge(&self, pair);
        filter(&self, 2 * pair);
        filter(&self, 2 * pair + 1);
        pair = newest - TXC_HALO;
        if (pair < TXC_HALO)
            continue;
        add_finest(&self, self.planes, self.detail, self.detail_means, self.filters->planes, pair);
        for (int32_t y = 2 * pair; y < 2 * pair + 2; y++)
            hand_on(&self, &step->planes, y, at(self.planes, y));
    }
    free(scratch);
    return 1;
}

/* ---- Channels ---- */

int txc_mix_planes(const txc_decoder *decoder, int octave, const txc_planes *planes,
                   const txc_target *target) {
    txc_range rows = {0, planes->height}, columns = {0, planes->width};
    txc_window window = {octave, {planes->height, planes->width}, {rows, columns}};
    txc_output output = {decoder, window, {rows, columns}, target, 1};
    ptrdiff_t stride = txc_row_stride(planes->width);
    txc_arena arena = txc_counting_arena();
    uint64_t count = (uint64_t)planes->count + TXC_OUTPUT_ROWS + decoder->filters.field_count;
    txc_take_values(&arena, count, stride);
    void *scratch = calloc((size_t)txc_arena_size(&arena), 1);
    if (!scratch)
        return 0;
    arena = txc_arena_in(scratch);
    int16_t *stack = txc_take_values(&arena, count, stride);
    for (int32_t y = 0; y < planes->height; y++) {
        read_row(stack, stride, planes, y);
        txc_write_row(&output, y, stack, stride, stack + planes->count * stride);
    }
    free(scratch);
    return 1;
}
