/* The public calls: they check their arguments, and cut a view into tiles. */
#include "base.h"
#include "recipe.h"
#include "syntax.h"
#include "synthesis.h"
#include "table.h"

const char *txc_message(txc_status status) {
    switch (status) {
    case TXC_OK:
        return "no error";
    case TXC_NOT_A_STREAM:
        return "this is not a texcodec stream; make one with `texcodec encode --model filters`";
    case TXC_NEWER_FORMAT:
        return "the stream is of a newer format than this decoder reads; upgrade texcodec";
    case TXC_OTHER_MODEL:
        return "only texcodec's Python package decodes this stream's model; encode the source "
               "again with `texcodec encode --model filters`";
    case TXC_DAMAGED:
        return "the stream is damaged: it is cut short or altered; copy or encode it again";
    case TXC_TOO_LARGE:
        return "the stream is too large for this decoder; encode a smaller source";
    case TXC_SMALL_BUFFER:
        return "a buffer is too small for this stream and view";
    case TXC_BAD_VIEW:
        return "the halvings are not from 0 to 30, or the window is empty or leaves the image";
    case TXC_BAD_MAP:
        return "the stream has no such map";
    case TXC_BAD_ARGUMENT:
        return "an argument is null or makes no sense";
    case TXC_MISSING_PATH:
        return "this build or this processor lacks those instructions; ask for TXC_PATH_BEST";
    case TXC_WRONG_CALL:
        return "a detail layer is added to a host codec's pixels, and no other stream is";
    case TXC_NO_SURFACE:
        return "the stream holds no endless surface; encode the source again with `texcodec encode "
               "--model filters`, and without --no-surface or an older --format-version";
    }
    return "unknown status";
}

static void place_detail(txc_filters *filters, txc_arena *arena) {
    uint64_t rows = (uint64_t)txc_octave_side(filters->layout.height, TXC_BLOCK_BITS);
    uint64_t columns = (uint64_t)txc_octave_side(filters->layout.width, TXC_BLOCK_BITS);
    txc_place_body(filters, arena);
    filters->clean = (uint8_t *)txc_take(arena, rows * columns);
    filters->kept = (uint8_t *)txc_take(arena, (uint64_t)filters->layout.height *
                                                   (uint64_t)filters->layout.width);
}

/* Read all that comes before the first band. The coder is left at what follows. */
static txc_status read_head(const void *bytes, size_t size, txc_decoder *head, txc_coder *coder,
                            txc_stream *stream) {
    txc_info *info = &head->table.info;
    txc_filters *filters = &head->filters;
    if (!bytes && size)
        return TXC_BAD_ARGUMENT;
    txc_status status = txc_unpack((const uint8_t *)bytes, size, stream);
    status = status ? status : txc_read_table(stream, &head->table);
    if (status)
        return status;
    txc_arena arena = txc_counting_arena();
    txc_take(&arena, sizeof *head);
    TXC_FILL(filters, 0, sizeof *filters);
    head->recipe = NULL;
    filters->wraps[0] = filters->wraps[1] = !info->is_detail;
    *coder = txc_coder_of(stream->parts[stream->is_material]);
    if (info->is_detail) {
        if (txc_read_detail_head(coder, info, filters))
            return TXC_DAMAGED;
        place_detail(filters, &arena);
        txc_arena scratch = arena;
        txc_take(&scratch, txc_tile_scratch(filters, txc_min(filters->layout.height, TXC_TILE_ROWS),
                                            txc_min(filters->layout.width, TXC_TILE_COLUMNS)));
        arena = txc_detail_workspace(filters, arena);
        arena = arena.used > scratch.used ? arena : scratch;
    } else if (info->stored_channels) {
        if (txc_read_head(coder, info, stream->may_have_groups, filters))
            return TXC_DAMAGED;
        txc_take(&arena, stream->has_surface ? sizeof(txc_recipe) : 0);
        txc_place_body(filters, &arena);
        arena = txc_body_workspace(filters, arena);
    }
    if (arena.used >= TXC_TOO_MUCH || txc_arena_size(&arena) > (uint64_t)PTRDIFF_MAX)
        return TXC_TOO_LARGE;
    info->memory = (size_t)txc_arena_size(&arena);
    info->wraps_y = filters->wraps[0];
    info->wraps_x = filters->wraps[1];
    return TXC_OK;
}

txc_status txc_read_info(const void *bytes, size_t size, txc_info *info) {
    txc_decoder head;
    txc_coder coder;
    txc_stream stream;
    txc_status status = info ? read_head(bytes, size, &head, &coder, &stream) : TXC_BAD_ARGUMENT;
    if (!status)
        *info = head.table.info;
    return status;
}

int txc_has_surface(const void *bytes, size_t size) {
    txc_stream stream;
    return bytes && !txc_unpack((const uint8_t *)bytes, size, &stream) && stream.has_surface;
}

int txc_find_map(const txc_info *info, const char *name) {
    for (int map = 0; info && name && map < info->map_count; map++)
        for (const char *own = info->maps[map].name, *given = name; *own == *given; own++, given++)
            if (!*own)
                return map;
    return TXC_NO_MAP;
}

/* Check the pixels of a detail layer's base, and fill in the fields that they leave zero. */
static txc_status check_base(txc_table *table, txc_target *base) {
    txc_info *info = &table->info;
    txc_window whole;
    if (base->map || base->rgba)
        return TXC_BAD_ARGUMENT;
    info->bits = info->maps[0].bits = base->bits = base->bits ? base->bits : 8;
    txc_status status = txc_window_of(info, NULL, &whole);
    status = status ? status : txc_check_target(table, &whole, base);
    if (status)
        return status;
    if (!base->pixel_stride)
        base->pixel_stride = (size_t)(info->channels * base->bits / 8);
    if (!base->row_stride)
        base->row_stride = base->pixel_stride * info->width;
    return TXC_OK;
}

/* Open a detail layer on its `base`, or any other stream if that is null. */
static txc_status open_stream(const void *bytes, size_t size, txc_target *base, uint32_t seed,
                              int halvings, void *memory, size_t memory_size, txc_path path,
                              const txc_decoder **decoder) {
    txc_decoder head;
    txc_coder coder;
    txc_stream stream;
    if (!decoder)
        return TXC_BAD_ARGUMENT;
    *decoder = NULL;
    txc_status status = read_head(bytes, size, &head, &coder, &stream);
    if (!status && head.table.info.is_detail != (base != NULL))
        status = TXC_WRONG_CALL;
    if (!status && (halvings < 0 || halvings > TXC_MOST_HALVINGS))
        status = TXC_BAD_VIEW;
    if (!status && base)
        status = check_base(&head.table, base);
    status = status ? status : txc_check_buffer(memory, memory_size, head.table.info.memory);
    if (status)
        return status;
    head.kernels = txc_kernels_of(path);
    if (!head.kernels)
        return TXC_MISSING_PATH;
    txc_arena arena = txc_arena_in(memory);
    txc_decoder *self = (txc_decoder *)txc_take(&arena, sizeof head);
    *self = head;
    self->filters.layout.finest = halvings;
    if (base) {
        self->filters.seed = seed;
        place_detail(&self->filters, &arena);
        status = txc_read_detail_body(&coder, &self->filters, self->kernels, arena);
        if (!status)
            txc_analyse_base(base, &self->filters, arena);
    } else if (self->filters.field_count) {
        if (stream.has_surface) {
            txc_recipe *recipe = (txc_recipe *)txc_take(&arena, sizeof *recipe);
            status = txc_read_recipe(stream.parts[stream.part_count], &self->filters, recipe);
            self->recipe = recipe;
        }
        txc_place_body(&self->filters, &arena);
        status = status ? status : txc_read_body(&coder, &self->filters, self->kernels, arena);
    }
    self->size = (size_t)arena.used - TXC_ALIGNMENT;
    *decoder = status ? NULL : self;
    return status;
}

txc_status txc_open(const void *bytes, size_t size, void *memory, size_t memory_size, txc_path path,
                    const txc_decoder **decoder) {
    return txc_open_halved(bytes, size, 0, memory, memory_size, path, decoder);
}

txc_status txc_open_halved(const void *bytes, size_t size, int halvings, void *memory,
                           size_t memory_size, txc_path path, const txc_decoder **decoder) {
    return open_stream(bytes, size, NULL, 0, halvings, memory, memory_size, path, decoder);
}

txc_status txc_open_detail(const void *bytes, size_t size, const txc_target *pixels, uint32_t seed,
                           void *memory, size_t memory_size, txc_path path,
                           const txc_decoder **decoder) {
    txc_target base = {NULL, 0, 0, 0, 0, 0, 0}; /* which is refused */
    if (pixels)
        base = *pixels;
    return open_stream(bytes, size, &base, seed, 0, memory, memory_size, path, decoder);
}

txc_path txc_path_of(const txc_decoder *decoder) { return decoder->kernels->path; }

txc_status txc_measure(const txc_info *info, const txc_view *view, int map, uint32_t *width,
                       uint32_t *height) {
    txc_window window;
    if (!info || !width || !height)
        return TXC_BAD_ARGUMENT;
    txc_status status = txc_window_of(info, view, &window);
    return status ? status : txc_measure_map(info, &window, map, width, height);
}

static txc_status tiling_of(const txc_decoder *decoder, const txc_view *view, txc_tiling *self) {
    txc_window window;
    if (!decoder)
        return TXC_BAD_ARGUMENT;
    if (txc_window_of(&decoder->table.info, view, &window) ||
        window.halvings < decoder->filters.layout.finest)
        return TXC_BAD_VIEW;
    return txc_cut_into_tiles(&decoder->filters, &window, self);
}

size_t txc_scratch_size(const txc_decoder *decoder, const txc_view *view) {
    txc_tiling self;
    return tiling_of(decoder, view, &self) ? 0 : self.scratch_size;
}

size_t txc_tile_count(const txc_decoder *decoder, const txc_view *view) {
    txc_tiling self;
    return tiling_of(decoder, view, &self) ? 0 : self.tile_count;
}

txc_status txc_decode_tile(const txc_decoder *decoder, const txc_view *view, size_t tile,
                           const txc_target *targets, int count, void *scratch,
                           size_t scratch_size) {
    txc_tiling self;
    txc_status status = tiling_of(decoder, view, &self);
    if (status)
        return status;
    if (tile >= self.tile_count)
        return TXC_BAD_ARGUMENT;
    status = txc_check_targets(&decoder->table, &self.window, targets, count);
    status = status ? status : txc_check_buffer(scratch, scratch_size, self.scratch_size);
    if (status)
        return status;
    txc_output output = {decoder, self.window, {{0, 0}, {0, 0}}, targets, count, NULL};
    txc_tile_of(&self, tile, output.tile);
    txc_grow_tile(&output, scratch);
    return TXC_OK;
}

txc_status txc_decode(const txc_decoder *decoder, const txc_view *view, const txc_target *targets,
                      int count, void *scratch, size_t scratch_size) {
    size_t tile = 0, tile_count = txc_tile_count(decoder, view);
    txc_status status;
    do /* at least once, which gives the error of a view that has no tiles */
        status = txc_decode_tile(decoder, view, tile, targets, count, scratch, scratch_size);
    while (!status && ++tile < tile_count);
    return status;
}

txc_status txc_add_detail(const void *bytes, size_t size, const txc_target *pixels, uint32_t seed,
                          void *memory, size_t memory_size) {
    const txc_decoder *decoder;
    txc_status status =
        txc_open_detail(bytes, size, pixels, seed, memory, memory_size, TXC_PATH_BEST, &decoder);
    if (status)
        return status;
    size_t scratch_size = txc_scratch_size(decoder, NULL); /* The memory ends with room for this. */
    uint8_t *scratch = (uint8_t *)memory + decoder->table.info.memory - scratch_size;
    return txc_decode(decoder, NULL, pixels, 1, scratch, scratch_size);
}
