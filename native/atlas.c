/* The texture from which a shader draws a surface. See docs/endless.md.
 *
 * Its first texels hold each patch's shift across and down, in 16 bits with the low byte first. In
 * the rows after those, each cut has a slot of one length: first the cuts between columns of cells,
 * then those between rows. A texel is a row of a cut: its place plus 128, and its levelling.
 */
#include "surface.h"

enum { LONGEST_ON_GPU = 32768, LEAST_WIDTH = 256, MOST_HEIGHT = 2048 };

/* The rows of `txc_atlas.numbers`. All but the last two are pairs, across and then down. */
enum {
    STARTS_X,
    STARTS_Y,
    SIDES_PERIODS,
    CELLS_LINES,
    REACHES_BLENDS,
    RAMPS_WRAPS,
    OCTAVES,
    SLOTS
};

static int is_levelled(const txc_decoder *decoder, int field) {
    const txc_filters *filters = &decoder->filters;
    int levelled = field >= 0 && !filters->fields[field].unit_z;
    for (int plane = 0; levelled && plane < filters->planes; plane++)
        levelled = decoder->recipe->levelled[plane] || !filters->fields[field].mixing[plane];
    return levelled;
}

static uint8_t levelled_channels(const txc_decoder *decoder, int map) {
    const txc_table *table = &decoder->table;
    const txc_channel *channels = table->channels + table->first_channel[map];
    int count = table->grey_as_colour[map] ? 1 : txc_min(table->info.maps[map].channels, 4);
    int bits = count % 2 ? 0 : is_levelled(decoder, channels[count - 1].field) << 3;
    for (int k = 0; k < 3; k++)
        bits |= is_levelled(decoder, channels[count < 3 ? 0 : k].field) << k;
    return (uint8_t)bits;
}

static void lay_out_slots(const txc_recipe *recipe, txc_atlas *atlas) {
    int32_t *slots = atlas->numbers[SLOTS], length = 1, width = LEAST_WIDTH, per_row, patch_rows;
    int32_t count = txc_cut_count(recipe, 0) + txc_cut_count(recipe, 1);
    for (int axis = 0; axis < 2; axis++)
        length = txc_max(length, recipe->axes[axis].reach ? txc_most_cut_rows(recipe, axis) : 1);
    for (;; width *= 2) {
        per_row = width / length;
        patch_rows = (2 * txc_patch_count(recipe) + width - 1) / width;
        if (per_row >= 4 && patch_rows + count / per_row < MOST_HEIGHT)
            break;
    }
    atlas->width =
        (uint32_t)(txc_patch_count(recipe) * 2 > per_row * length ? width : per_row * length);
    atlas->height = (uint32_t)(patch_rows + (count + per_row - 1) / per_row);
    slots[0] = patch_rows * per_row;
    slots[1] = slots[0] + txc_cut_count(recipe, 1);
    slots[2] = length;
    slots[3] = per_row;
}

txc_status txc_describe_atlas(const txc_decoder *decoder, txc_atlas *atlas) {
    if (!decoder || !atlas)
        return TXC_BAD_ARGUMENT;
    const txc_recipe *recipe = decoder->recipe;
    if (!recipe)
        return TXC_NO_SURFACE;
    if (txc_max(recipe->axes[0].side, recipe->axes[1].side) > LONGEST_ON_GPU)
        return TXC_TOO_LARGE;
    TXC_FILL(atlas, 0, sizeof *atlas);
    for (int k = 0; k < 2; k++) {
        const txc_axis *axis = &recipe->axes[1 - k];
        const int32_t pairs[] = {
            axis->side,  axis->period,     axis->cell_count, axis->is_shared ? axis->line_bits : -1,
            axis->reach, axis->blend_bits, axis->ramp_bits,  axis->wraps};
        for (int site = 0; site < TXC_MOST_SITES; site++)
            atlas->numbers[STARTS_X + k][site] = axis->starts[txc_min(site, axis->cell_count)];
        for (int pair = 0; pair < 8; pair++)
            atlas->numbers[SIDES_PERIODS + pair / 2][pair % 2 * 2 + k] = pairs[pair];
        for (int plane = 0; plane < decoder->filters.planes; plane++)
            atlas->is_evened |= axis->trends[plane][0] || axis->trends[plane][1];
    }
    atlas->numbers[OCTAVES][0] = recipe->guide;
    atlas->numbers[OCTAVES][1] = recipe->means;
    atlas->numbers[OCTAVES][2] = recipe->choice_bits;
    lay_out_slots(recipe, atlas);
    atlas->numbers[OCTAVES][3] = (int32_t)atlas->width;
    for (int map = 0; map < decoder->table.info.map_count; map++)
        atlas->levelled[map] = levelled_channels(decoder, map);
    return TXC_OK;
}

/* Write the cuts of an axis from one patch to each that can follow it. */
static void write_cuts(const txc_blender *blender, const txc_atlas *atlas, int axis, int32_t patch,
                       uint8_t *texels) {
    const txc_recipe *recipe = blender->surface->decoder->recipe;
    const txc_axis *own = &recipe->axes[axis], *other = &recipe->axes[1 - axis];
    const txc_loop endless = {0, 0, 0, 0};
    const int32_t *slots = atlas->numbers[SLOTS];
    int bits = txc_patch_bits(recipe), columns = recipe->axes[1].cell_count;
    int32_t sites[2] = {(patch >> bits) / columns, (patch >> bits) % columns};
    txc_line cells[2] = {txc_line_of(own, &endless, sites[axis]),
                         txc_line_of(own, &endless, sites[axis] + 1)};
    txc_line line = txc_line_of(other, &endless, sites[1 - axis]);
    sites[axis] = cells[1].site;
    int32_t line_mask = ((1 << other->line_bits) - 1)
                        << (recipe->choice_bits + axis * own->line_bits);
    for (int32_t next = 0; next < 1 << bits; next++) {
        if ((next ^ patch) & line_mask)
            continue;
        int32_t patches[2] = {patch, (sites[0] * columns + sites[1]) << bits | next};
        txc_cut_key key = txc_key_of_cut(recipe, axis, cells, &line, patches);
        txc_find_cut(blender->spare_cut, &blender->surface->guide, recipe, axis, &key,
                     blender->search_scratch);
        ptrdiff_t slot = slots[1 - axis] + txc_cut_slot(recipe, axis, patches);
        uint8_t *out = texels + 2 * (slot / slots[3] * atlas->width + slot % slots[3] * slots[2]);
        for (int32_t row = 0; row < slots[2]; row++) {
            txc_cut_row cut = blender->spare_cut[txc_min(row, key.rows - 1)];
            *out++ = (uint8_t)(cut.place + 128);
            *out++ = cut.levelling;
        }
    }
}

txc_status txc_write_atlas(const txc_surface *surface, void *texels, size_t size, void *scratch,
                           size_t scratch_size) {
    txc_atlas atlas;
    txc_status status = surface ? txc_describe_atlas(surface->decoder, &atlas) : TXC_BAD_ARGUMENT;
    if (status)
        return status;
    size_t needed = (size_t)2 * atlas.width * atlas.height;
    status = txc_check_buffer(texels, size, needed);
    status = status ? status
                    : txc_check_buffer(scratch, scratch_size, txc_surface_scratch_size(surface));
    if (status)
        return status;
    const txc_recipe *recipe = surface->decoder->recipe;
    uint8_t *bytes = (uint8_t *)texels;
    txc_arena arena = txc_arena_in(scratch);
    txc_blender blender;
    txc_place_blender(&blender, surface, &arena);
    TXC_FILL(texels, 0, needed);
    for (int32_t patch = 0; patch < txc_patch_count(recipe); patch++)
        for (int axis = 1; axis >= 0; axis--) {
            uint32_t shift = (uint32_t)recipe->axes[axis].shifts[patch];
            *bytes++ = (uint8_t)shift;
            *bytes++ = (uint8_t)(shift >> 8);
            if (recipe->axes[axis].reach)
                write_cuts(&blender, &atlas, axis, patch, (uint8_t *)texels);
        }
    return TXC_OK;
}
