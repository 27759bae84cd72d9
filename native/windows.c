/* The windows of a surface: where they lie, and writing them, with a tile's stretch. */
#include "surface.h"

enum {
    LONGEST_WINDOW = 1 << 30,
    LONGEST_LOOP = LONGEST_WINDOW + LONGEST_WINDOW / 4, /* with its stretch */
    /* The pixels that are written at once. With a stretch, they still fit a blender's strip. */
    WRITTEN_ROWS = 32,
    WRITTEN_COLUMNS = 1024
};

/* Fill in the loops of a view, and its window if that is the whole tile. */
static txc_status loops_of(const txc_surface *surface, txc_surface_view *view, txc_loop *loops) {
    txc_view halved = {surface->halvings, 0, 0, 0, 0};
    txc_window whole;
    TXC_FILL(loops, 0, 2 * sizeof *loops);
    if (!view->tiles_x && !view->tiles_y)
        return TXC_OK;
    txc_window_of(&surface->decoder->table.info, &halved, &whole);
    for (int axis = 0; axis < 2; axis++) {
        const txc_axis *own = &surface->decoder->recipe->axes[axis];
        int64_t count = axis ? view->tiles_x : view->tiles_y;
        if (!count || count * own->side > LONGEST_WINDOW)
            return TXC_BAD_VIEW;
        loops[axis] = txc_whole_loop(own, count * own->side, count * whole.sides[axis]);
    }
    if (!(view->x | view->y | view->width | view->height)) {
        view->height = (uint32_t)loops[0].pixels;
        view->width = (uint32_t)loops[1].pixels;
    }
    return TXC_OK;
}

/* Whether a loop's places fit their integers, and what it shrinks into a tile fits a strip. */
static int is_sound(const txc_loop *loop, int halvings) {
    const int64_t numbers[4] = {loop->start, loop->length, loop->pixels, loop->offset};
    for (int k = 0; k < 4; k++)
        if (numbers[k] < -LONGEST_LOOP || numbers[k] > LONGEST_LOOP)
            return 0;
    return loop->length ? loop->length > 0 && loop->length >> halvings < 2 * loop->pixels
                        : !loop->pixels;
}

txc_status txc_window_in_loops(const txc_surface *surface, const txc_surface_view *view,
                               const txc_loop *loops, txc_window *window) {
    window->halvings = surface->halvings;
    for (int axis = 0; axis < 2; axis++) {
        int64_t start = axis ? view->x : view->y, count = axis ? view->width : view->height;
        /* In the endless plane, a smaller map's pixels lie alike in each length of the source. */
        int64_t side = surface->decoder->recipe->axes[axis].side;
        if (loops[axis].length)
            side = loops[axis].pixels;
        if (!count || count > LONGEST_WINDOW || !is_sound(&loops[axis], surface->halvings) ||
            (loops[axis].length && (start < 0 || start > side - count)))
            return TXC_BAD_VIEW;
        window->sides[axis] = (int32_t)side;
        window->ranges[axis].start = (int32_t)(start % side + (start % side < 0 ? side : 0));
        window->ranges[axis].count = (int32_t)count;
    }
    return TXC_OK;
}

txc_status txc_measure_surface(const txc_surface *surface, const txc_surface_view *view, int map,
                               uint32_t *width, uint32_t *height) {
    if (!surface || !view || !width || !height)
        return TXC_BAD_ARGUMENT;
    txc_surface_view own = *view;
    txc_loop loops[2];
    txc_window window;
    txc_status status = loops_of(surface, &own, loops);
    status = status ? status : txc_window_in_loops(surface, &own, loops, &window);
    return status ? status
                  : txc_measure_map(&surface->decoder->table.info, &window, map, width, height);
}

/* ---- Writing ---- */

/* A pixel of a stretched tile is made of four, by a cubic filter. */
typedef struct taps {
    int64_t first;
    int32_t weights[4];
} taps;

typedef struct writer {
    txc_blender blender;
    txc_output output;
    int16_t *stretched; /* a stack of planes */
    int16_t *workspace; /* of the output */
    taps *column_taps;
} writer;

static void place_writer(writer *self, const txc_surface *surface, txc_arena *arena) {
    txc_place_blender(&self->blender, surface, arena);
    ptrdiff_t stride = self->blender.strip.stride;
    self->stretched = txc_take_values(arena, TXC_MOST_FIELDS, stride);
    self->workspace = txc_take_values(arena, TXC_OUTPUT_ROWS + TXC_MOST_FIELDS, stride);
    self->column_taps = (taps *)txc_take(arena, sizeof(taps) * WRITTEN_COLUMNS);
}

size_t txc_surface_scratch_size(const txc_surface *surface) {
    txc_arena arena = txc_counting_arena();
    writer self;
    if (!surface)
        return 0;
    place_writer(&self, surface, &arena);
    return (size_t)txc_arena_size(&arena);
}

/* Check a call's targets and scratch, and lay the writer out in that. */
static txc_status start_writing(writer *self, const txc_surface *surface, const txc_window *window,
                                const txc_target *targets, int count, void *scratch, size_t size) {
    txc_status status = txc_check_targets(&surface->decoder->table, window, targets, count);
    status = status ? status : txc_check_buffer(scratch, size, txc_surface_scratch_size(surface));
    if (status)
        return status;
    txc_arena arena = txc_arena_in(scratch);
    txc_output output = {surface->decoder, *window, {{0, 0}, {0, 0}}, targets, count, NULL};
    self->output = output;
    place_writer(self, surface, &arena);
    return TXC_OK;
}

static int is_stretched(const writer *self, int axis) {
    const txc_loop *loop = &self->blender.loops[axis];
    return loop->length != loop->pixels << self->blender.surface->halvings;
}

static taps taps_of(const writer *self, int axis, int64_t pixel) {
    const txc_loop *loop = &self->blender.loops[axis];
    taps own = {pixel - 1, {0, 128, 0, 0}};
    if (is_stretched(self, axis)) {
        int64_t middle = (2 * pixel + 1) * loop->length / loop->pixels;
        int64_t place = (middle << 4 >> self->blender.surface->halvings) - 16;
        int32_t t = (int32_t)(place & 31);
        own.first = (place >> 5) - 1;
        own.weights[0] = -((3 * t * (32 - t) * (32 - t) + 512) >> 10);
        own.weights[2] = (t * (3 * 1024 + 6 * 32 * t - 5 * t * t) + 512) >> 10;
        own.weights[3] = -((3 * t * t * (32 - t) + 512) >> 10);
        own.weights[1] = 128 - own.weights[0] - own.weights[2] - own.weights[3];
    }
    return own;
}

TXC_INLINE int16_t filtered(const int16_t *values, ptrdiff_t step, const int32_t *weights) {
    return txc_saturated((values[0] * weights[0] + values[step] * weights[1] +
                          values[2 * step] * weights[2] + values[3 * step] * weights[3] + 64) >>
                         7);
}

/* Write the output's tile, whose first pixel is `corner`. It is filtered down, and then across. */
static void write_stretched(const writer *self, const int64_t *corner) {
    const txc_range *tile = self->output.tile;
    const txc_picture *strip = &self->blender.strip;
    for (int32_t x = 0; x < tile[1].count; x++)
        self->column_taps[x] = taps_of(self, 1, corner[1] + x);
    int64_t top = taps_of(self, 0, corner[0]).first, left = self->column_taps[0].first;
    int32_t rows = (int32_t)(taps_of(self, 0, corner[0] + tile[0].count - 1).first + 4 - top);
    int32_t columns = (int32_t)(self->column_taps[tile[1].count - 1].first + 4 - left);
    txc_blend_strip(&self->blender, top, left, rows, columns);
    for (int32_t y = 0; y < tile[0].count; y++) {
        taps down = taps_of(self, 0, corner[0] + y);
        for (int plane = 0; plane < strip->planes; plane++) {
            const int16_t *from = txc_row_of(strip, (int32_t)(down.first - top), plane);
            for (int32_t x = 0; x < columns; x++)
                self->workspace[x] =
                    filtered(from + x, strip->planes * strip->stride, down.weights);
            for (int32_t x = 0; x < tile[1].count; x++) {
                const taps *across = &self->column_taps[x];
                self->stretched[plane * strip->stride + x] =
                    filtered(self->workspace + (across->first - left), 1, across->weights);
            }
        }
        txc_write_row(&self->output, tile[0].start + y, self->stretched, strip->stride,
                      self->workspace);
    }
}

static void write_tile(const writer *self, const int64_t *corner) {
    const txc_range *tile = self->output.tile;
    const txc_picture *strip = &self->blender.strip;
    if (is_stretched(self, 0) || is_stretched(self, 1)) {
        write_stretched(self, corner);
        return;
    }
    txc_blend_strip(&self->blender, corner[0], corner[1], tile[0].count, tile[1].count);
    for (int32_t y = 0; y < tile[0].count; y++)
        txc_write_row(&self->output, tile[0].start + y, txc_row_of(strip, y, 0), strip->stride,
                      self->workspace);
}

txc_status txc_decode_in_loops(const txc_surface *surface, const txc_surface_view *view,
                               const txc_loop *loops, txc_range rows, const txc_target *targets,
                               int count, void *scratch, size_t scratch_size) {
    writer self;
    txc_window window;
    txc_status status = txc_window_in_loops(surface, view, loops, &window);
    status = status ? status
                    : start_writing(&self, surface, &window, targets, count, scratch, scratch_size);
    if (status)
        return status;
    int64_t origin[2] = {view->y, view->x};
    int32_t steps[2] = {WRITTEN_ROWS, WRITTEN_COLUMNS};
    self.blender.key = txc_seed_key(view->seed);
    for (int axis = 0; axis < 2; axis++) {
        self.blender.loops[axis] = loops[axis];
        if (!loops[axis].length) /* The plane repeats after 2^32 periods. */
            origin[axis] %= (int64_t)surface->decoder->recipe->axes[axis].period
                            << (32 - surface->halvings);
        /* Rounding the sides of a far halving can make a stretch of more than a tenth. */
        else if (10 * loops[axis].length >> surface->halvings >= 11 * loops[axis].pixels)
            steps[axis] /= 2;
    }
    txc_range *tile = self.output.tile;
    for (int32_t y = rows.start; y < rows.start + rows.count; y += tile[0].count) {
        tile[0].start = window.ranges[0].start + y;
        tile[0].count = txc_min(steps[0], rows.start + rows.count - y);
        for (int32_t x = 0; x < window.ranges[1].count; x += tile[1].count) {
            int64_t corner[2] = {origin[0] + y, origin[1] + x};
            tile[1].start = window.ranges[1].start + x;
            tile[1].count = txc_min(steps[1], window.ranges[1].count - x);
            write_tile(&self, corner);
        }
    }
    return TXC_OK;
}

txc_status txc_decode_surface(const txc_surface *surface, const txc_surface_view *view,
                              const txc_target *targets, int count, void *scratch,
                              size_t scratch_size) {
    if (!surface || !view)
        return TXC_BAD_ARGUMENT;
    txc_surface_view own = *view;
    txc_loop loops[2];
    txc_status status = loops_of(surface, &own, loops);
    txc_range rows = {0, (int32_t)own.height};
    return status ? status
                  : txc_decode_in_loops(surface, &own, loops, rows, targets, count, scratch,
                                        scratch_size);
}

txc_status txc_decode_even(const txc_surface *surface, const txc_target *targets, int count,
                           void *scratch, size_t scratch_size) {
    if (!surface)
        return TXC_BAD_ARGUMENT;
    txc_view halved = {surface->halvings, 0, 0, 0, 0};
    txc_window window;
    writer self;
    txc_status status = txc_window_of(&surface->decoder->table.info, &halved, &window);
    status = status ? status
                    : start_writing(&self, surface, &window, targets, count, scratch, scratch_size);
    if (status)
        return status;
    ptrdiff_t stride = self.blender.strip.stride;
    txc_range *columns = &self.output.tile[1];
    for (int32_t y = 0; y < window.sides[0]; y++)
        for (columns->start = 0; columns->start < window.sides[1];
             columns->start += columns->count) {
            columns->count = txc_min(WRITTEN_COLUMNS, window.sides[1] - columns->start);
            for (int plane = 0; plane < surface->picture.planes; plane++)
                TXC_COPY(self.stretched + plane * stride,
                         txc_row_of(&surface->picture, y, plane) + columns->start,
                         sizeof(int16_t) * (size_t)columns->count);
            txc_write_row(&self.output, y, self.stretched, stride, self.workspace);
        }
    return TXC_OK;
}
