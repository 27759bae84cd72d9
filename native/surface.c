/* Opening a surface: the source is decoded into planes, evenly lit, with its means and its guide.
 */
#include "surface.h"

static txc_picture take_picture(txc_arena *arena, const txc_filters *filters, int halvings,
                                int halvings_across) {
    txc_picture picture;
    picture.sides[0] = txc_octave_side(filters->layout.height, halvings);
    picture.sides[1] = txc_octave_side(filters->layout.width, halvings_across);
    picture.planes = filters->planes;
    picture.stride = txc_row_stride(picture.sides[1]);
    picture.values = txc_take_values(arena, (uint64_t)picture.sides[0] * (uint64_t)picture.planes,
                                     picture.stride);
    return picture;
}

txc_status txc_tiles_of_octave(const txc_filters *filters, int halvings, txc_tiling *tiling) {
    if (halvings < 0 || halvings > TXC_MOST_HALVINGS || !filters->field_count)
        return TXC_BAD_VIEW;
    int32_t height = txc_octave_side(filters->layout.height, halvings);
    int32_t width = txc_octave_side(filters->layout.width, halvings);
    txc_window whole = {halvings, {height, width}, {{0, height}, {0, width}}};
    return txc_cut_into_tiles(filters, &whole, tiling);
}

/* All that is needed only while a surface is opened. */
typedef struct opening {
    txc_picture guide, means;
    void *scratch;
} opening;

static txc_status place_surface(txc_surface *self, opening *work, txc_arena *arena) {
    const txc_decoder *decoder = self->decoder;
    if (!decoder)
        return TXC_BAD_ARGUMENT;
    if (!decoder->recipe)
        return TXC_NO_SURFACE;
    const txc_filters *filters = &decoder->filters;
    if (txc_min(self->halvings, decoder->recipe->guide) < filters->layout.finest ||
        self->halvings > TXC_MOST_HALVINGS)
        return TXC_BAD_VIEW;
    int means = txc_max(decoder->recipe->means, self->halvings), guide = decoder->recipe->guide;
    self->coarser = means - self->halvings;
    self->picture = take_picture(arena, filters, self->halvings, self->halvings);
    self->means = take_picture(arena, filters, means, self->halvings);
    work->means = take_picture(arena, filters, means, means);
    work->guide = take_picture(arena, filters, guide, guide);
    const int32_t *sides = work->guide.sides;
    TXC_COPY(self->guide.sides, sides, sizeof self->guide.sides);
    self->guide.pixels = (txc_guide_pixel *)txc_take(
        arena, sizeof(txc_guide_pixel) * (uint64_t)sides[0] * (uint64_t)sides[1]);
    uint64_t for_guide = txc_guide_scratch(&self->guide);
    uint64_t for_tiles = txc_tile_scratch(filters, txc_min(filters->layout.height, TXC_TILE_ROWS),
                                          txc_min(filters->layout.width, TXC_TILE_COLUMNS));
    work->scratch = txc_take(arena, for_guide > for_tiles ? for_guide : for_tiles);
    return txc_arena_size(arena) > (uint64_t)PTRDIFF_MAX ? TXC_TOO_LARGE : TXC_OK;
}

txc_status txc_surface_memory(const txc_decoder *decoder, int halvings, size_t *size) {
    txc_arena arena = txc_counting_arena();
    txc_surface self;
    opening work;
    self.decoder = decoder;
    self.halvings = halvings;
    txc_take(&arena, sizeof self);
    txc_status status = size ? place_surface(&self, &work, &arena) : TXC_BAD_ARGUMENT;
    if (!status)
        *size = (size_t)txc_arena_size(&arena);
    return status;
}

/* What the lighting adds to a plane in one of `side` rows or columns. */
static int32_t lighting(const int16_t *trend, int32_t place, int32_t side) {
    int32_t along = (int32_t)((2 * (int64_t)place + 1) * 1024 / side) - 1024;
    return (trend[0] * along * 1024 + trend[1] * (along * along - (1 << 20) / 3)) >> 14;
}

/* Take the lighting out of a tile. `spare` has room for its columns. */
static void even_out(const txc_recipe *recipe, const txc_picture *picture, const txc_range *tile,
                     int32_t *spare) {
    for (int plane = 0; plane < picture->planes; plane++) {
        const int16_t *down = recipe->axes[0].trends[plane],
                      *across = recipe->axes[1].trends[plane];
        if (!(down[0] | down[1] | across[0] | across[1]))
            continue;
        for (int32_t x = 0; x < tile[1].count; x++)
            spare[x] = lighting(across, tile[1].start + x, picture->sides[1]);
        for (int32_t y = tile[0].start; y < tile[0].start + tile[0].count; y++) {
            int16_t *row = txc_row_of(picture, y, plane) + tile[1].start;
            int32_t own = lighting(down, y, picture->sides[0]);
            for (int32_t x = 0; x < tile[1].count; x++)
                row[x] = txc_saturated(row[x] - own - spare[x]);
        }
    }
}

void txc_grow_planes(const txc_decoder *decoder, const txc_picture *picture, int is_evened,
                     const txc_tiling *tiling, size_t tile, void *scratch) {
    txc_output output = {decoder, tiling->window, {{0, 0}, {0, 0}}, NULL, 0, picture};
    txc_arena arena = txc_arena_in(scratch);
    txc_tile_of(tiling, tile, output.tile);
    txc_grow_tile(&output, scratch);
    if (is_evened)
        even_out(decoder->recipe, picture, output.tile, (int32_t *)txc_take(&arena, 0));
}

static void grow_picture(const txc_decoder *decoder, const txc_picture *picture, int halvings,
                         void *scratch) {
    txc_tiling tiling;
    if (txc_tiles_of_octave(&decoder->filters, halvings, &tiling))
        return; /* There are fewer tiles than the picture has bytes. */
    for (size_t tile = 0; tile < tiling.tile_count; tile++)
        txc_grow_planes(decoder, picture, 1, &tiling, tile, scratch);
}

static void widen_means(const txc_surface *self, const txc_picture *narrow) {
    int wraps = self->decoder->filters.wraps[1];
    for (int32_t x = 0; x < self->means.sides[1]; x++) {
        int32_t place = txc_place_in_means(self, x);
        int32_t left = txc_folded(place >> 7, narrow->sides[1], wraps);
        int32_t right = txc_folded((place >> 7) + 1, narrow->sides[1], wraps);
        for (ptrdiff_t row = 0; row < (ptrdiff_t)narrow->sides[0] * narrow->planes; row++) {
            const int16_t *values = narrow->values + row * narrow->stride;
            self->means.values[row * self->means.stride + x] =
                (int16_t)(values[left] + ((values[right] - values[left]) * (place & 127) >> 7));
        }
    }
}

static txc_status begin(const txc_decoder *decoder, int halvings, void *memory, size_t memory_size,
                        const txc_surface **surface, opening *work) {
    size_t needed = 0;
    if (!surface)
        return TXC_BAD_ARGUMENT;
    *surface = NULL;
    txc_status status = txc_surface_memory(decoder, halvings, &needed);
    status = status ? status : txc_check_buffer(memory, memory_size, needed);
    if (status)
        return status;
    txc_arena arena = txc_arena_in(memory);
    txc_surface *self = (txc_surface *)txc_take(&arena, sizeof *self);
    self->decoder = decoder;
    self->halvings = halvings;
    status = place_surface(self, work, &arena);
    if (status)
        return status;
    grow_picture(decoder, &work->means, halvings + self->coarser, work->scratch);
    widen_means(self, &work->means);
    grow_picture(decoder, &work->guide, decoder->recipe->guide, work->scratch);
    txc_make_guide(&self->guide, decoder->recipe, &work->guide, work->scratch);
    *surface = self;
    return TXC_OK;
}

txc_status txc_begin_surface(const txc_decoder *decoder, int halvings, void *memory,
                             size_t memory_size, const txc_surface **surface) {
    opening work;
    return begin(decoder, halvings, memory, memory_size, surface, &work);
}

txc_status txc_open_surface(const txc_decoder *decoder, int halvings, void *memory,
                            size_t memory_size, const txc_surface **surface) {
    opening work;
    txc_status status = begin(decoder, halvings, memory, memory_size, surface, &work);
    if (!status)
        grow_picture(decoder, &(*surface)->picture, halvings, work.scratch);
    return status;
}
