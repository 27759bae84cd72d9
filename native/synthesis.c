/* An octave is the next coarser one, enlarged, plus its band: the layout's coefficients and the
 * patterns. The finest octaves then run their filters, which add detail.
 *
 * The part of each octave that the tile depends on is grown in turn, a pair of rows at a time. Each
 * step keeps only the few rows that the next one reads, in a ring, so that all stay in the cache.
 * Rows are counted from the start of their span: `pair` in the coarser octave, and `y` in this one.
 */
#include "synthesis.h"

#include "pattern.h"
#include "places.h"

enum {
    TAPS = 2 * TXC_REACH + 1,                    /* the coarse rows that the wavelet reads */
    PLANE_ROWS = 2 * (TXC_HALO - TXC_REACH + 1), /* from their making until their detail is known */
    SOURCE_ROWS = 2 * (TXC_REACH + 1),
    LEAST_TILE = 4 * TXC_HALO + 6, /* From so many places on, no coarser octave needs more. */
    SQUARE = TXC_SLACK / 2,        /* the coarse side of the squares that the network may skip */
    LEAST_AMOUNT = 128             /* The square of a smaller one rounds to a strength of 0. */
};

/* Finds what some planes hold beyond their next coarser octave. */
typedef struct finest_part {
    int16_t *rows[SOURCE_ROWS];
    int16_t *means[TAPS]; /* of pairs of those, merged across again */
} finest_part;

/* The part of an octave that the next finer one reads: a stack for each row, with the columns of
 * that one's spans. The planes come first, and then the features that are carried. */
typedef struct store {
    int16_t *values;
    ptrdiff_t stride, stack_size;
} store;

/* The columns in which the network runs, along a row of squares. */
typedef struct busy_columns {
    txc_run *runs;
    int count;
} busy_columns;

typedef struct grower {
    const txc_output *output;
    const txc_filters *filters;
    const txc_kernels *kernels;
    txc_places places[TXC_MOST_LEVELS + 1][2]; /* by octave and axis */

    /* The octave that is being grown. */
    int octave;
    int32_t coarse_count, count; /* the columns of its spans, and twice that */
    ptrdiff_t stride;            /* of every stack below */
    txc_span span;               /* of rows */
    store coarser, own;
    txc_run *band_runs, *store_runs;
    int band_run_count, store_run_count;
    busy_columns busy[2]; /* for the even rows of squares, and the odd ones */

    int16_t *zeros, *spare;
    int16_t *enlarged[TAPS];  /* the coarser planes, merged across */
    int16_t *band_lows[TAPS]; /* the band that is high across, likewise */
    int16_t *bands[2], *planes[PLANE_ROWS];
    finest_part patterns[TXC_MOST_PATTERNS], detail;
    txc_sampler samplers[TXC_MOST_PATTERNS];
    uint32_t *column_keys;
    int16_t *carried[3]; /* doubled across */
    int16_t *features[TXC_BLOCKS][3], *last_features;
    int16_t *workspace; /* of the output, and for the features that are carried */
} grower;

/* ---- Memory ---- */

static void take_ring(txc_arena *arena, int16_t **ring, int length, int planes, ptrdiff_t stride) {
    for (int k = 0; k < length; k++)
        ring[k] = txc_take_values(arena, (uint64_t)planes, stride);
}

static void take_finest_part(txc_arena *arena, finest_part *part, int planes, ptrdiff_t stride) {
    take_ring(arena, part->rows, SOURCE_ROWS, planes, stride);
    take_ring(arena, part->means, TAPS, planes, stride);
}

/* Lay out the rings, for spans of so many columns. */
static void take_rows(grower *self, txc_arena *arena, int32_t coarse_count) {
    const txc_filters *filters = self->filters;
    int planes = filters->layout.planes, width = filters->width;
    ptrdiff_t stride = self->stride = txc_row_stride(2 * coarse_count);
    self->coarse_count = coarse_count;
    self->count = 2 * coarse_count;
    self->band_runs = (txc_run *)txc_take(arena, sizeof(txc_run) * (uint64_t)coarse_count);
    for (int k = 0; k < 2; k++)
        self->busy[k].runs =
            (txc_run *)txc_take(arena, sizeof(txc_run) * ((uint64_t)coarse_count / SQUARE + 1));
    self->zeros = txc_take_values(arena, 2, stride); /* which is read a little before its start */
    self->spare = txc_take_values(arena, 3, stride);
    take_ring(arena, self->enlarged, TAPS, planes, stride);
    take_ring(arena, self->band_lows, TAPS, planes, stride);
    take_ring(arena, self->bands, 2, planes, stride);
    take_ring(arena, self->planes, PLANE_ROWS, planes, stride);
    for (int k = 0; k < filters->pattern_count; k++) {
        take_finest_part(arena, &self->patterns[k], filters->patterns[k].cell.planes, stride);
        self->samplers[k] = txc_take_sampler(arena, stride);
    }
    take_finest_part(arena, &self->detail, filters->planes, stride);
    self->column_keys = (uint32_t *)txc_take(arena, sizeof(uint32_t) * (uint64_t)stride);
    take_ring(arena, self->carried, 3, width, stride);
    for (int block = 0; block < TXC_BLOCKS; block++)
        take_ring(arena, self->features[block], 3, width, stride);
    self->last_features = txc_take_values(arena, (uint64_t)width, stride);
    self->workspace =
        txc_take_values(arena, (uint64_t)TXC_OUTPUT_ROWS + (uint64_t)filters->field_count, stride);
}

static ptrdiff_t store_stride(int32_t columns) {
    return (ptrdiff_t)(columns / TXC_SLACK + 2) * TXC_SLACK;
}

/* Lay out what lasts from octave to octave: two stores, which take turns, and the runs into them.
 */
static void take_stores(grower *self, txc_arena *arena, int32_t rows, int32_t columns) {
    uint64_t planes = (uint64_t)self->filters->layout.planes + (uint64_t)self->filters->width;
    rows = txc_max(rows, LEAST_TILE);
    columns = txc_max(columns, LEAST_TILE);
    self->store_runs =
        (txc_run *)txc_take(arena, sizeof(txc_run) * (uint64_t)txc_most_spanned(columns));
    for (int k = 0; k < 2; k++) {
        rows = txc_most_coarser(rows);
        (k ? &self->own : &self->coarser)->values = txc_take_values(
            arena, (uint64_t)rows * planes, store_stride(txc_most_spanned(columns)));
        columns = txc_most_coarser(columns);
    }
}

size_t txc_tile_scratch(const txc_filters *filters, int32_t rows, int32_t columns) {
    txc_arena arena = txc_counting_arena();
    grower self;
    self.filters = filters;
    take_stores(&self, &arena, rows, columns);
    take_rows(&self, &arena, txc_most_spanned(txc_max(columns, LEAST_TILE)));
    return (size_t)txc_arena_size(&arena);
}

txc_status txc_cut_into_tiles(const txc_filters *filters, const txc_window *window,
                              txc_tiling *self) {
    self->window = *window;
    for (int axis = 0; axis < 2; axis++) {
        int32_t last = window->ranges[axis].count - 1;
        self->sides[axis] = last / (last / (axis ? TXC_TILE_COLUMNS : TXC_TILE_ROWS) + 1) + 1;
        self->counts[axis] = last / self->sides[axis] + 1;
    }
    if ((size_t)self->counts[0] > SIZE_MAX / (size_t)self->counts[1])
        return TXC_TOO_LARGE;
    self->tile_count = (size_t)self->counts[0] * (size_t)self->counts[1];
    self->scratch_size = txc_tile_scratch(filters, self->sides[0], self->sides[1]);
    return TXC_OK;
}

void txc_tile_of(const txc_tiling *self, size_t index, txc_range *tile) {
    size_t indices[2] = {index / (size_t)self->counts[1], index % (size_t)self->counts[1]};
    for (int axis = 0; axis < 2; axis++) {
        txc_range range = self->window.ranges[axis];
        int32_t before = (int32_t)indices[axis] * self->sides[axis];
        tile[axis].start = range.start + before;
        tile[axis].count = txc_min(self->sides[axis], range.count - before);
    }
}

/* ---- Handing rows on ---- */

static int is_last(const grower *self) { return self->octave == self->output->window.halvings; }

/* The index of a row among those that are wanted of this octave, or a negative number. */
static int32_t wanted_index(const grower *self, int32_t y) {
    const txc_places *rows = &self->places[self->octave][0];
    int halo = self->octave < self->filters->octave_count ? TXC_HALO : TXC_REACH;
    int32_t index = txc_index_of(rows, 2 * self->span.first + y);
    return y >= 2 * halo && y < 2 * (self->span.count - halo) && index < rows->count ? index : -1;
}

static void put_in_store(const grower *self, int32_t index, int first, const int16_t *stack,
                         int planes) {
    int16_t *out = self->own.values + index * self->own.stack_size + first * self->own.stride;
    for (ptrdiff_t plane = 0; plane < planes; plane++)
        self->kernels->gather(out + plane * self->own.stride, stack + plane * self->stride,
                              self->store_runs, self->store_run_count);
}

/* Pass a finished stack of planes to the output, or keep it for the next octave. */
static void hand_on(const grower *self, int32_t index, const int16_t *planes) {
    const txc_places *places = self->places[self->octave];
    if (is_last(self))
        txc_write_row(self->output, places[0].start + index,
                      planes + txc_grown_at(&places[1], places[1].start), self->stride,
                      self->workspace);
    else
        put_in_store(self, index, 0, planes, self->filters->layout.planes);
}

static const int16_t *coarser_stack(const grower *self, int32_t pair) {
    const txc_places *rows = &self->places[self->octave + 1][0];
    int32_t index = txc_index_of(rows, txc_inside(rows, self->span.first + pair));
    return self->coarser.values + index * self->coarser.stack_size;
}

/* ---- The wavelet ---- */

/* One plane's rows of a ring of TAPS stacks, around a pair. */
static void rows_around(const int16_t **rows, int16_t *const *ring, int32_t pair, ptrdiff_t plane) {
    for (int k = 0; k < TAPS; k++)
        rows[k] = ring[(pair - TXC_REACH + k) % TAPS] + plane;
}

/* Take in a pair of rows that has just been written to the part's ring. */
static void push_pair(const grower *self, const finest_part *part, int planes, int32_t pair) {
    int16_t *const *rows = part->rows + 2 * pair % SOURCE_ROWS;
    for (ptrdiff_t at = 0; at < planes * self->stride; at += self->stride) {
        self->kernels->halve(self->spare, rows[0] + at, rows[1] + at, self->coarse_count);
        self->kernels->merge_across(part->means[pair % TAPS] + at, self->spare, self->zeros,
                                    self->coarse_count);
    }
}

/* Add the finest part of a pair to two stacks. The next TXC_REACH pairs must have been pushed. */
static void add_finest(const grower *self, const finest_part *part, int planes, int32_t pair,
                       int16_t *const *stacks) {
    int16_t *const *sources = part->rows + 2 * pair % SOURCE_ROWS;
    for (ptrdiff_t at = 0; at < planes * self->stride; at += self->stride) {
        int16_t *out[2] = {stacks[0] + at, stacks[1] + at};
        const int16_t *rows[2] = {sources[0] + at, sources[1] + at}, *means[TAPS];
        rows_around(means, part->means, pair, at);
        self->kernels->add_finest(out, rows, means, self->count);
    }
}

/* Gather the spans' columns from a row of one of the layout's bands. */
static void gather_band(const grower *self, int16_t *out, int plane, int orientation,
                        int32_t pair) {
    const txc_pyramid *layout = &self->filters->layout;
    int32_t row = txc_inside(&self->places[self->octave + 1][0], self->span.first + pair);
    self->kernels->gather(out,
                          txc_band(layout, self->octave, plane, orientation) +
                              row * txc_band_side(layout->width, self->octave),
                          self->band_runs, self->band_run_count);
}

/* Lay one of the patterns under a coarse row. */
static void lay(const grower *self, int index, int32_t pair) {
    const txc_pattern *pattern = &self->filters->patterns[index];
    if (!txc_pattern_planes(pattern, self->octave))
        return;
    for (int32_t y = 2 * pair; y < 2 * pair + 2; y++) {
        uint32_t phases[2];
        for (int side = 0; side < 2; side++)
            phases[side] = txc_phase(pattern, side, 0, self->octave, 2 * self->span.first + y);
        self->kernels->sample(self->patterns[index].rows[y % SOURCE_ROWS], self->stride,
                              &pattern->cells[self->octave], pattern->cell.planes,
                              &self->samplers[index], phases, self->count);
    }
    push_pair(self, &self->patterns[index], pattern->cell.planes, pair);
}

/* Do what needs only one coarse row: merge it across, and lay the patterns under it. */
static void take_in(const grower *self, int32_t pair) {
    const txc_kernels *kernels = self->kernels;
    const int16_t *coarse = coarser_stack(self, pair);
    for (int plane = 0; plane < self->filters->layout.planes; plane++) {
        ptrdiff_t at = plane * self->stride;
        kernels->merge_across(self->enlarged[pair % TAPS] + at,
                              coarse + plane * self->coarser.stride, self->zeros,
                              self->coarse_count);
        if (txc_has_bands(&self->filters->layout, self->octave, plane)) {
            gather_band(self, self->spare, plane, 0, pair);
            kernels->merge_across(self->band_lows[pair % TAPS] + at, self->zeros, self->spare,
                                  self->coarse_count);
        }
    }
    for (int k = 0; k < self->filters->pattern_count; k++)
        lay(self, k, pair);
}

/* Make a pair of rows of the bands, and of the planes without their detail. */
static void enlarge(const grower *self, int32_t pair) {
    const txc_kernels *kernels = self->kernels;
    int16_t *const *planes = self->planes + 2 * pair % PLANE_ROWS, *const *bands = self->bands;
    int16_t *low = self->spare, *high = low + self->stride, *merged = high + self->stride;
    const int16_t *rows[TAPS];
    for (int plane = 0; plane < self->filters->layout.planes; plane++) {
        ptrdiff_t at = plane * self->stride;
        if (txc_has_bands(&self->filters->layout, self->octave, plane)) {
            gather_band(self, low, plane, 1, pair);
            gather_band(self, high, plane, 2, pair);
            kernels->merge_across(merged, low, high, self->coarse_count);
            rows_around(rows, self->band_lows, pair, at);
            kernels->merge_down(bands[0] + at, bands[1] + at, rows, merged, self->count);
        } else if (txc_adds_band(self->filters, self->octave, plane)) {
            for (int k = 0; k < 2; k++)
                TXC_FILL(bands[k] + at, 0, sizeof(int16_t) * (size_t)self->count);
        }
    }
    for (int k = 0; k < self->filters->pattern_count; k++)
        add_finest(self, &self->patterns[k],
                   txc_pattern_planes(&self->filters->patterns[k], self->octave), pair, bands);
    for (int plane = 0; plane < self->filters->layout.planes; plane++) {
        ptrdiff_t at = plane * self->stride;
        rows_around(rows, self->enlarged, pair, at);
        kernels->merge_down(planes[0] + at, planes[1] + at, rows, self->zeros, self->count);
        for (int k = 0; k < 2 && txc_adds_band(self->filters, self->octave, plane); k++)
            kernels->add(planes[k] + at, bands[k] + at, self->count);
    }
}

/* ---- The network ---- */

static int carries(const grower *self) { return self->octave + 1 < self->filters->octave_count; }

/* The stack of the groups' amounts. */
static const int16_t *amount_of(const grower *self, int32_t y) {
    return self->planes[y % PLANE_ROWS] + self->filters->planes * self->stride;
}

static void double_carried(const grower *self, int32_t pair) {
    ptrdiff_t stride = self->coarser.stride;
    const int16_t *coarse = coarser_stack(self, pair) + self->filters->layout.planes * stride;
    for (ptrdiff_t k = 0; k < self->filters->width; k++)
        self->kernels->double_across(self->carried[pair % 3] + k * self->stride,
                                     coarse + k * stride, self->coarse_count);
}

/* Whether a square may hold detail, or features that a pixel beside it needs for its own. The
 * wavelet overshoots the coarse amounts that it reads by less than half their range. */
static int is_busy(const grower *self, int32_t top, int32_t left) {
    enum { MARGIN = TXC_REACH + TXC_BLOCKS / 2, ROUNDING = 4 };
    int32_t bottom = txc_min(top + SQUARE + MARGIN, self->span.count);
    int32_t right = txc_min(left + SQUARE + MARGIN, self->coarse_count);
    for (int plane = self->filters->planes; plane < self->filters->layout.planes; plane++) {
        int32_t least = INT16_MAX, most = INT16_MIN;
        if (txc_adds_band(self->filters, self->octave, plane))
            return 1;
        for (int32_t pair = txc_max(top - MARGIN, 0); pair < bottom; pair++) {
            const int16_t *row = coarser_stack(self, pair) + plane * self->coarser.stride;
            for (int32_t x = txc_max(left - MARGIN, 0); x < right; x++) {
                least = txc_min(least, row[x]);
                most = txc_max(most, row[x]);
            }
            if (most + (most - least) / 2 + ROUNDING >= LEAST_AMOUNT)
                return 1;
        }
    }
    return 0;
}

/* Only the last octave skips squares, since a finer one would need their features. */
static void find_busy_columns(grower *self, int32_t top) {
    busy_columns *busy = &self->busy[top / SQUARE % 2];
    busy->count = 0;
    for (int32_t left = 0, was_busy = 0; left < self->coarse_count; left += SQUARE) {
        int is = !is_last(self) || is_busy(self, top, left);
        if (is && !was_busy)
            busy->runs[busy->count++].from = 2 * left;
        if (is) {
            txc_run *run = &busy->runs[busy->count - 1];
            run->count = txc_min(2 * (left + SQUARE), self->count) - run->from;
        }
        was_busy = is;
    }
}

static const busy_columns *busy_in(const grower *self, int32_t y) {
    return &self->busy[y / 2 / SQUARE % 2];
}

static void enter(const grower *self, int32_t y, txc_run run) {
    const txc_filters *filters = self->filters;
    const txc_octave *octave = &filters->octaves[self->octave];
    int32_t row = txc_wrapped(2 * self->span.first + y, self->places[self->octave][0].side);
    txc_entry entry;
    entry.input_count = filters->planes;
    for (int plane = 0; plane < filters->planes; plane++) {
        entry.inputs[plane] = self->planes[y % PLANE_ROWS] + plane * self->stride + run.from;
        entry.gains[plane] = filters->plane_gains[plane];
        if (txc_adds_band(filters, self->octave, plane)) {
            entry.inputs[entry.input_count] = self->bands[y % 2] + plane * self->stride + run.from;
            entry.gains[entry.input_count++] = octave->band_gains[plane];
        }
    }
    entry.amount = amount_of(self, y) + run.from;
    entry.column_keys = self->column_keys + run.from;
    entry.row_key =
        (uint32_t)row * 0x9E3779B1U + ((uint32_t)self->octave + 8 * filters->seed) * 0x27D4EB2FU;
    entry.carried[0] = carries(self) ? self->carried[y / 2 % 3] + run.from : NULL;
    entry.carried[1] = self->carried[(y / 2 + (y % 2 ? 1 : -1)) % 3] + run.from;
    self->kernels->enter(self->features[0][y % 3] + run.from, self->stride, filters->width, octave,
                         &entry, run.count);
}

static void leave(const grower *self, int32_t y) {
    const txc_filters *filters = self->filters;
    const busy_columns *busy = busy_in(self, y);
    int16_t *detail = self->detail.rows[y % SOURCE_ROWS];
    if (!busy->count || busy->runs[0].count < self->count)
        TXC_FILL(detail, 0, sizeof *detail * (size_t)(filters->planes * self->stride));
    for (const txc_run *run = busy->runs; run < busy->runs + busy->count; run++)
        self->kernels->leave(detail + run->from, self->stride, filters->width,
                             &filters->octaves[self->octave], self->last_features + run->from,
                             amount_of(self, y) + run->from, filters->groups, filters->planes,
                             run->count);
}

/* Take in row `y`. Each block lags a row behind its input, and starts when it has three. */
static void filter(const grower *self, int32_t y) {
    const txc_filters *filters = self->filters;
    const txc_octave *octave = &filters->octaves[self->octave];
    const busy_columns *busy = busy_in(self, y);
    for (int k = 0; k < busy->count; k++)
        enter(self, y, busy->runs[k]);
    for (int block = 0; block < TXC_BLOCKS; block++) {
        if (--y <= 2 * TXC_REACH + block)
            return;
        int16_t *const *ring = self->features[block];
        int16_t *out =
            block + 1 < TXC_BLOCKS ? self->features[block + 1][y % 3] : self->last_features;
        busy = busy_in(self, y);
        for (const txc_run *run = busy->runs; run < busy->runs + busy->count; run++) {
            const int16_t *rows[3];
            for (int k = 0; k < 3; k++)
                rows[k] = ring[(y - 1 + k) % 3] + run->from;
            self->kernels->block(out + run->from, self->stride, filters->width,
                                 &octave->blocks[block], rows, run->count);
        }
    }
    leave(self, y);
    if (y % 2)
        push_pair(self, &self->detail, filters->planes, y / 2);
    int32_t index = wanted_index(self, y);
    if (index >= 0 && !is_last(self)) {
        self->kernels->carry(self->workspace, self->stride, filters->width, octave - 1,
                             self->last_features, self->count);
        put_in_store(self, index, filters->layout.planes, self->workspace, filters->width);
    }
}

/* ---- Octaves ---- */

static void grow_span(grower *self) {
    int has_filters = self->octave < self->filters->octave_count;
    for (int32_t newest = 0; newest < self->span.count; newest++) {
        int32_t pair = newest - TXC_REACH;
        take_in(self, newest);
        if (carries(self) && pair >= 0)
            double_carried(self, pair + 1);
        if (pair < TXC_REACH)
            continue;
        enlarge(self, pair);
        if (has_filters) {
            if (pair == TXC_REACH || pair % SQUARE == 0)
                find_busy_columns(self, pair - pair % SQUARE);
            filter(self, 2 * pair);
            filter(self, 2 * pair + 1);
            pair = newest - TXC_HALO;
            if (pair < TXC_HALO)
                continue;
            add_finest(self, &self->detail, self->filters->planes, pair,
                       self->planes + 2 * pair % PLANE_ROWS);
        }
        for (int32_t y = 2 * pair; y < 2 * pair + 2; y++) {
            int32_t index = wanted_index(self, y);
            if (index >= 0)
                hand_on(self, index, self->planes[y % PLANE_ROWS]);
        }
    }
}

/* Work out what each column adds to the key of the noise and to the patterns' phases. */
static void number_columns(const grower *self) {
    const txc_places *columns = &self->places[self->octave][1];
    int32_t first_count = 2 * columns->spans[0].count;
    for (int32_t x = 0; x < self->count + TXC_SLACK; x++) {
        int32_t place = x < first_count ? 2 * columns->spans[0].first + x
                                        : 2 * columns->spans[1].first + x - first_count;
        int is_inside = place >= 0 && place < columns->side;
        self->column_keys[x] =
            (uint32_t)(is_inside ? place : txc_wrapped(place, columns->side)) * 0x85EBCA77U;
        for (int k = 0; k < self->filters->pattern_count; k++)
            for (int side = 0; side < 2; side++)
                self->samplers[k].phases[side][x] =
                    txc_phase(&self->filters->patterns[k], side, 1, self->octave, place);
    }
}

static void grow_octave(grower *self) {
    const txc_places *places = self->places[self->octave];
    TXC_FILL(self->zeros, 0, sizeof *self->zeros * 2 * (size_t)self->stride);
    self->zeros += TXC_SLACK;
    self->band_run_count =
        txc_runs_for(self->band_runs, &places[1], &self->places[self->octave + 1][1], 0);
    number_columns(self);
    for (int k = 0; k < places[0].span_count; k++) {
        self->span = places[0].spans[k];
        grow_span(self);
    }
}

/* An octave of a single pixel is the planes' means. */
static void hand_on_means(const grower *self) {
    for (int plane = 0; plane < self->filters->layout.planes; plane++)
        self->planes[0][plane * self->stride] = self->filters->layout.means[plane];
    hand_on(self, 0, self->planes[0]);
}

static void swap_stores(grower *self) {
    store spare = self->own;
    self->own = self->coarser;
    self->coarser = spare;
}

/* Find the places of every octave from the tile's, and return the coarsest. */
static int plan(grower *self) {
    const txc_filters *filters = self->filters;
    const txc_info *info = &self->output->decoder->table.info;
    int finest = self->output->window.halvings, coarsest = txc_max(finest, filters->layout.levels);
    for (int axis = 0; axis < 2; axis++) {
        txc_range tile = self->output->tile[axis];
        int32_t side = txc_octave_side((int32_t)(axis ? info->width : info->height), finest);
        txc_places places = {side, tile.start,      tile.count, filters->wraps[axis],
                             0,    {{0, 0}, {0, 0}}};
        self->places[finest][axis] = places;
        for (int octave = finest; octave < coarsest; octave++)
            self->places[octave + 1][axis] = txc_coarser_places(
                &self->places[octave][axis], octave < filters->octave_count ? TXC_HALO : TXC_REACH);
    }
    return coarsest;
}

void txc_grow_tile(const txc_output *output, void *scratch) {
    const txc_filters *filters = &output->decoder->filters;
    txc_arena arena = txc_arena_in(scratch);
    grower self;
    self.output = output;
    self.filters = filters;
    self.kernels = output->decoder->kernels;
    TXC_FILL(&self.own, 0, sizeof self.own);
    self.coarser = self.own;
    take_stores(&self, &arena, output->tile[0].count, output->tile[1].count);
    if (!filters->field_count) { /* Every channel is a constant. */
        take_rows(&self, &arena, txc_most_spanned(output->tile[1].count));
        for (int32_t y = 0; y < output->tile[0].count; y++)
            txc_write_row(output, output->tile[0].start + y, self.planes[0], self.stride,
                          self.workspace);
        return;
    }
    int coarsest = plan(&self);
    if ((coarsest - output->window.halvings) % 2) /* so that the last reads the larger store */
        swap_stores(&self);
    for (self.octave = coarsest; self.octave >= output->window.halvings; self.octave--) {
        const txc_places *columns = &self.places[self.octave][1];
        txc_arena rows = arena;
        take_rows(&self, &rows, txc_max(txc_spanned(columns), 1));
        if (!is_last(&self)) {
            const txc_places *finer = &self.places[self.octave - 1][1];
            self.store_run_count = txc_runs_for(self.store_runs, finer, columns, 1);
            self.own.stride = store_stride(txc_spanned(finer));
            self.own.stack_size = self.own.stride * (filters->layout.planes + filters->width);
        }
        if (self.octave == coarsest)
            hand_on_means(&self);
        else
            grow_octave(&self);
        swap_stores(&self);
    }
}
