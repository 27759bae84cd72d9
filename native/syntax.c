#include "syntax.h"

#include "base.h"
#include "fields.h"
#include "packets.h"
#include "pattern.h"
#include "weights.h"

enum {
    STEPS_PER_LEVEL = 20,
    LAST_GAIN = 119,
    USUAL_GAIN = 64,
    LARGEST_WEIGHT_STEP = 64,
    LARGEST_MIXING = 2047,
    MOST_SHIFT = 24,
    MOST_CELL_BITS = 9,
    LEAST_BLOCK_BITS = 3,
    BLOCK_SIZES = 4,
    MOST_STRENGTH = 16,
    RARE = 4096
};

static void read_fields(txc_reader *self, txc_filters *filters) {
    for (int index = 0; index < filters->field_count; index++) {
        txc_field *field = &filters->fields[index];
        field->unit_z = index && txc_read_bit(self->coder, RARE);
        if (field->unit_z) {
            self->damaged |= index < 2 || field[-1].unit_z || field[-2].unit_z;
            continue;
        }
        field->offset = txc_read_uniform(self, 65536) - TXC_MIDDLE;
        field->shift = txc_read_uniform(self, MOST_SHIFT + 1);
        for (int plane = 0; plane < filters->planes; plane++)
            field->mixing[plane] =
                (int16_t)txc_read_number(self, 0, -LARGEST_MIXING, LARGEST_MIXING);
    }
}

static void read_palette(txc_reader *self, int fields, txc_palette *palette) {
    palette->first = txc_read_uniform(self, fields);
    palette->channels = 1 + txc_read_uniform(self, txc_min(4, fields - palette->first));
    int deep = txc_read_bit(self->coder, TXC_HALF);
    palette->count = 1 + txc_read_uniform(self, TXC_MOST_COLOURS);
    for (int colour = 0; colour < palette->count; colour++)
        for (int channel = 0; channel < palette->channels; channel++) {
            int32_t value =
                deep ? txc_read_uniform(self, 65536) : 257 * txc_read_uniform(self, 256);
            palette->colours[colour][channel] = (int16_t)(value - TXC_MIDDLE);
        }
}

static void read_depths(txc_reader *self, txc_pyramid *pyramid, int planes, int32_t height,
                        int32_t width) {
    pyramid->height = height;
    pyramid->width = width;
    pyramid->levels = txc_level_count(height, width);
    pyramid->planes = planes;
    for (int plane = 0; plane < planes; plane++)
        pyramid->depths[plane] = txc_read_uniform(self, pyramid->levels + 1);
}

static void read_pattern_head(txc_reader *self, int planes, txc_pattern *pattern) {
    for (int half = 0; half < 8; half++) {
        uint32_t *phase = &pattern->phases[half / 4][half / 2 % 2];
        *phase = *phase << 16 | (uint32_t)txc_read_uniform(self, 65536);
    }
    pattern->octaves = 1 + txc_read_uniform(self, TXC_MOST_CELLS);
    pattern->first = txc_read_uniform(self, pattern->octaves);
    planes = 1 + txc_read_uniform(self, planes);
    txc_cell *finest = &pattern->cells[pattern->first];
    finest->height_bits = txc_read_uniform(self, MOST_CELL_BITS + 1);
    finest->width_bits = txc_read_uniform(self, MOST_CELL_BITS + 1);
    read_depths(self, &pattern->cell, planes, 1 << finest->height_bits, 1 << finest->width_bits);
}

/* Return their count. */
static int read_groups(txc_reader *self, const txc_info *info, txc_filters *filters) {
    int count = 1 + txc_read_uniform(self, txc_min(TXC_MOST_GROUPS, filters->planes));
    for (int plane = 0; plane < filters->planes; plane++)
        filters->groups[plane] = (uint8_t)txc_read_uniform(self, count);
    int bits = LEAST_BLOCK_BITS + txc_read_uniform(self, BLOCK_SIZES);
    for (txc_step_map *map = filters->step_maps; map < filters->step_maps + count; map++) {
        map->block_bits = bits;
        map->rows = txc_octave_side((int32_t)info->height, bits);
        map->columns = txc_octave_side((int32_t)info->width, bits);
    }
    return count;
}

txc_status txc_read_head(txc_coder *coder, const txc_info *info, int may_have_groups,
                         txc_filters *filters) {
    txc_reader self = {coder, 0};
    for (int axis = 0; axis < 2; axis++)
        filters->wraps[axis] = txc_read_bit(coder, TXC_HALF);
    filters->field_count = info->stored_channels;
    filters->planes = 1 + txc_read_uniform(&self, filters->field_count);
    int has_groups = txc_read_bit(coder, RARE);
    self.damaged |= has_groups && !may_have_groups;
    read_fields(&self, filters);
    while (filters->palette_count < TXC_MOST_PALETTES && txc_read_bit(coder, TXC_HALF))
        read_palette(&self, filters->field_count, &filters->palettes[filters->palette_count++]);
    int amounts = has_groups ? read_groups(&self, info, filters) : 1;
    read_depths(&self, &filters->layout, filters->planes + amounts, (int32_t)info->height,
                (int32_t)info->width);
    while (filters->pattern_count < TXC_MOST_PATTERNS && txc_read_bit(coder, TXC_HALF))
        read_pattern_head(&self, filters->planes, &filters->patterns[filters->pattern_count++]);
    return self.damaged ? TXC_DAMAGED : TXC_OK;
}

void txc_place_body(txc_filters *filters, txc_arena *arena) {
    filters->octaves = (txc_octave *)txc_take(arena, sizeof(txc_octave) * TXC_MOST_OCTAVES);
    txc_place_step_maps(filters, arena);
    txc_place_bands(&filters->layout, arena);
    for (int k = 0; k < filters->pattern_count; k++) {
        txc_place_bands(&filters->patterns[k].cell, arena);
        txc_place_cells(&filters->patterns[k], arena);
    }
}

txc_arena txc_body_workspace(const txc_filters *filters, txc_arena arena) {
    txc_arena most = arena, maps = arena;
    txc_count_band_workspace(&filters->layout, &most);
    txc_count_step_map_workspace(filters, &maps);
    most = maps.used > most.used ? maps : most;
    for (int k = 0; k < filters->pattern_count; k++) {
        txc_arena bands = arena, cells = arena;
        txc_count_band_workspace(&filters->patterns[k].cell, &bands);
        txc_count_cell_workspace(&filters->patterns[k], &cells);
        most = bands.used > most.used ? bands : most;
        most = cells.used > most.used ? cells : most;
    }
    return most;
}

/* `mapped` is null, or has the step maps of this pyramid. */
static void read_pyramid(txc_reader *self, txc_pyramid *pyramid, const txc_filters *mapped,
                         const txc_kernels *kernels, txc_arena arena) {
    txc_quantiser quantiser;
    int deepest = 0;
    TXC_FILL(&quantiser, 0, sizeof quantiser);
    for (int plane = 0; mapped && plane < mapped->planes; plane++)
        quantiser.maps[plane] = &mapped->step_maps[mapped->groups[plane]];
    for (int plane = 0; plane < pyramid->planes; plane++) {
        pyramid->means[plane] = (int16_t)txc_read_number(self, 0, -32768, 32767);
        for (int depth = 0, step = 0; depth < pyramid->depths[plane]; depth++) {
            step = txc_read_number(self, step + STEPS_PER_LEVEL, 0, TXC_LAST_STEP);
            quantiser.steps[plane][depth] = (uint8_t)step;
        }
        deepest = txc_max(deepest, pyramid->depths[plane]);
    }
    for (int depth = 0; depth < deepest; depth++)
        for (int orientation = 0; orientation < 2; orientation++)
            quantiser.splits[depth][orientation] =
                (uint8_t)txc_read_number(self, 0, 0, TXC_MOST_SPLITS);
    if (!self->damaged)
        txc_read_bands(self->coder, pyramid, &quantiser, kernels, arena);
    self->damaged |= txc_has_run_out(self->coder);
}

/* One gain for each plane, each against its last index. */
static void read_gains(txc_reader *self, int planes, int16_t *indices, int16_t *gains) {
    for (int plane = 0; plane < planes; plane++) {
        indices[plane] = (int16_t)txc_read_number(self, indices[plane], 0, LAST_GAIN);
        gains[plane] = (int16_t)txc_magnitude(2 * indices[plane]);
    }
}

/* Read each octave's gains and weights. */
static void read_octaves(txc_reader *self, const txc_network *network, txc_filters *filters) {
    int planes = filters->planes, count = filters->octave_count;
    txc_octave *octaves = filters->octaves;
    int16_t indices[TXC_MOST_FIELDS];
    TXC_FILL(octaves, 0, sizeof *octaves * (size_t)count);
    txc_fill_row(indices, USUAL_GAIN, TXC_MOST_FIELDS);
    for (int octave = 0; octave < count; octave++)
        read_gains(self, planes, indices, octaves[octave].band_gains);
    txc_fill_row(indices, USUAL_GAIN, TXC_MOST_FIELDS);
    for (int octave = 0; octave < count; octave++)
        read_gains(self, planes, indices, octaves[octave].detail_gains);
    txc_read_weights(self->coder, network, filters);
}

static void read_network(txc_reader *self, txc_filters *filters) {
    int planes = filters->planes, count = filters->octave_count;
    txc_network network;
    int16_t indices[TXC_MOST_FIELDS];
    filters->width = txc_read_uniform(self, 2) ? TXC_WIDE : TXC_NARROW;
    for (int plane = 0; plane < planes; plane++)
        network.slots[plane] = txc_read_uniform(self, txc_slot_count(filters->width) + 1);
    network.weight_step = 1 + txc_read_uniform(self, LARGEST_WEIGHT_STEP);
    for (int octave = 0; octave < count; octave++)
        network.starts[octave] = txc_read_uniform(self, TXC_STARTS);
    txc_fill_row(indices, USUAL_GAIN, TXC_MOST_FIELDS);
    read_gains(self, planes, indices, filters->plane_gains);
    read_octaves(self, &network, filters);
}

static void read_step_maps(txc_reader *self, txc_filters *filters, txc_arena arena) {
    for (int group = 0; group < filters->layout.planes - filters->planes; group++)
        for (int octave = 0; octave < TXC_MOST_OCTAVES; octave++)
            filters->step_maps[group].strengths[octave] =
                (uint8_t)txc_read_uniform(self, MOST_STRENGTH + 1);
    self->damaged |= !txc_read_step_maps(self->coder, filters, arena);
}

txc_status txc_read_body(txc_coder *coder, txc_filters *filters, const txc_kernels *kernels,
                         txc_arena arena) {
    txc_reader self = {coder, 0};
    for (int k = 0; k < filters->pattern_count; k++) {
        read_pyramid(&self, &filters->patterns[k].cell, NULL, kernels, arena);
        if (self.damaged)
            return TXC_DAMAGED;
        txc_make_cells(&filters->patterns[k], kernels, arena);
    }
    filters->octave_count =
        txc_read_uniform(&self, txc_min(TXC_MOST_OCTAVES, filters->layout.levels) + 1);
    if (filters->octave_count)
        read_network(&self, filters);
    int has_groups = filters->step_maps[0].block_bits > 0;
    if (has_groups)
        read_step_maps(&self, filters, arena);
    read_pyramid(&self, &filters->layout, has_groups ? filters : NULL, kernels, arena);
    return self.damaged ? TXC_DAMAGED : TXC_OK;
}

/* ---- A detail layer ---- */

/* The last plane of a detail layer's layout, as the pyramid of its own that the stream holds. */
static txc_pyramid amount_of(const txc_filters *filters) {
    txc_pyramid amount = filters->layout;
    amount.planes = 1;
    amount.depths[0] = amount.depths[filters->planes];
    return amount;
}

txc_status txc_read_detail_head(txc_coder *coder, const txc_info *info, txc_filters *filters) {
    txc_reader self = {coder, 0};
    txc_pyramid *layout = &filters->layout;
    int planes = info->channels;
    if ((planes != 1 && planes != 3) || !(info->width >> TXC_BLOCK_BITS) ||
        !(info->height >> TXC_BLOCK_BITS))
        return TXC_DAMAGED;
    txc_set_base_planes(filters, planes == 3);
    filters->width = TXC_NARROW;
    read_depths(&self, layout, 1, (int32_t)info->height, (int32_t)info->width);
    layout->planes = planes + 1;
    layout->depths[planes] = coder->size ? layout->depths[0] : 0;
    for (int plane = 0; plane < planes; plane++)
        layout->depths[plane] = layout->levels;
    return TXC_OK;
}

txc_arena txc_detail_workspace(const txc_filters *filters, txc_arena arena) {
    txc_arena bands = arena;
    txc_pyramid amount = amount_of(filters);
    txc_count_band_workspace(&amount, &bands);
    txc_count_base_workspace(&filters->layout, &arena);
    return arena.used > bands.used ? arena : bands;
}

/* Each flag is coded in the context of four neighbours. */
static void read_clean(txc_reader *self, uint8_t *flags, int32_t rows, int32_t columns) {
    txc_tally tallies[16] = {{{0, 0}}};
    for (int32_t y = 0; y < rows && !txc_has_run_out(self->coder); y++)
        for (int32_t x = 0; x < columns; x++, flags++) {
            int around = x ? flags[-1] : 0;
            for (int k = !x; y && k < 2 + (x + 1 < columns); k++)
                around += flags[k - 1 - columns] << (k + 1);
            *flags = (uint8_t)txc_read_tallied(self->coder, &tallies[around]);
        }
}

txc_status txc_read_detail_body(txc_coder *coder, txc_filters *filters, const txc_kernels *kernels,
                                txc_arena arena) {
    txc_reader self = {coder, 0};
    txc_pyramid *layout = &filters->layout, amount = amount_of(filters);
    txc_network network = {{0, 1, 2}, 0, {0}};
    int32_t rows = txc_octave_side(layout->height, TXC_BLOCK_BITS);
    int32_t columns = txc_octave_side(layout->width, TXC_BLOCK_BITS);
    TXC_FILL(filters->clean, !coder->size, (size_t)rows * (size_t)columns);
    if (!coder->size) /* An empty layer changes nothing. */
        return TXC_OK;
    if (txc_read_bit(coder, TXC_HALF))
        read_clean(&self, filters->clean, rows, columns);
    filters->octave_count = TXC_DETAIL_OCTAVES;
    network.weight_step = 1 + txc_read_uniform(&self, LARGEST_WEIGHT_STEP);
    for (int octave = 0; octave < TXC_DETAIL_OCTAVES; octave++)
        network.starts[octave] = TXC_STARTS + octave;
    read_octaves(&self, &network, filters);
    for (int octave = 0; octave < layout->levels; octave++)
        amount.bands[octave] = txc_band(layout, octave, filters->planes, 0);
    read_pyramid(&self, &amount, NULL, kernels, arena);
    layout->means[filters->planes] = amount.means[0];
    return self.damaged ? TXC_DAMAGED : TXC_OK;
}
