#include "recipe.h"

#include "fields.h"

enum {
    LONGEST_SOURCE = 1 << 22,
    LONGEST_GUIDE = 2048,
    MOST_GUIDE_PIXELS = 1 << 18,
    MOST_CUT_ROWS = 1 << 21, /* of all the cuts of an axis */
    MOST_CUT_STEPS = 1 << 26,
    LARGEST_FACTOR = 1024,
    MOST_LISTED = 64
};

/* One of `count` values, which may be more than 65536. */
static int32_t read_wide(txc_reader *self, int32_t count) {
    if (count <= 65536)
        return txc_read_uniform(self, count);
    int32_t value = txc_read_uniform(self, ((count - 1) >> 16) + 1) << 16;
    value |= txc_read_uniform(self, 65536);
    self->damaged |= value >= count;
    return txc_min(value, count - 1);
}

static int16_t read_factor(txc_reader *self) {
    return (int16_t)txc_read_number(self, 0, -LARGEST_FACTOR, LARGEST_FACTOR);
}

static void read_axis(txc_reader *self, int planes, txc_axis *axis) {
    int32_t shortest = axis->side;
    axis->cell_count = 1 + txc_read_uniform(self, TXC_MOST_SITES);
    axis->starts[0] = read_wide(self, axis->side);
    for (int site = 0; site < axis->cell_count; site++) {
        int32_t length = 1 + read_wide(self, axis->side);
        axis->starts[site + 1] = axis->starts[site] + length;
        shortest = txc_min(shortest, length);
    }
    axis->period = axis->starts[axis->cell_count] - axis->starts[0];
    axis->repeats = txc_read_number(self, 0, 0, axis->period);
    axis->is_shared = txc_read_bit(self->coder, TXC_HALF);
    axis->line_bits = axis->is_shared ? txc_read_uniform(self, 4) : 0;
    axis->keeps_bands = axis->is_shared && txc_read_bit(self->coder, TXC_HALF);
    axis->reach = txc_read_uniform(self, 64);
    axis->crossing = txc_read_uniform(self, 16);
    axis->oddness = txc_read_uniform(self, 16);
    axis->straying = txc_read_uniform(self, 16);
    axis->blend_bits = txc_read_uniform(self, 24);
    axis->ramp_bits = txc_read_uniform(self, 24);
    int is_evened = txc_read_bit(self->coder, TXC_HALF);
    for (int k = 0; is_evened && k < 2 * planes; k++)
        axis->trends[k / 2][k % 2] = read_factor(self);
    self->damaged |=
        axis->period > axis->side || !(shortest >> txc_max(axis->blend_bits, axis->ramp_bits));
}

/* A shared axis has a shift for each site and line, and another has one for each patch. */
static void read_shifts(txc_reader *self, txc_recipe *recipe, int index) {
    txc_axis *axis = &recipe->axes[index];
    int32_t listed[MOST_LISTED], values[TXC_MOST_SITES << 3];
    int step_bits = txc_read_uniform(self, 16),
        list_length = txc_read_uniform(self, MOST_LISTED + 1);
    int32_t below = axis->wraps ? 0 : axis->side >> step_bits;
    int32_t count = below + ((axis->side - 1) >> step_bits) + 1, patches = txc_patch_count(recipe);
    for (int k = 0; k < list_length; k++)
        listed[k] = read_wide(self, count);
    int32_t *out = axis->is_shared ? values : axis->shifts;
    for (int32_t k = 0; k < (axis->is_shared ? axis->cell_count << axis->line_bits : patches);
         k++) {
        int32_t steps =
            list_length ? listed[txc_read_uniform(self, list_length)] : read_wide(self, count);
        out[k] = (steps - below) * (1 << step_bits);
    }
    for (int32_t patch = 0; axis->is_shared && patch < patches; patch++) {
        int32_t sites = patch >> txc_patch_bits(recipe), columns = recipe->axes[1].cell_count;
        int32_t line = patch >> (recipe->choice_bits + (index ? 0 : recipe->axes[1].line_bits));
        axis->shifts[patch] =
            values[(index ? sites % columns : sites / columns) << axis->line_bits |
                   (line & ((1 << axis->line_bits) - 1))];
    }
}

int32_t txc_most_cut_rows(const txc_recipe *recipe, int axis) {
    const txc_axis *other = &recipe->axes[1 - axis];
    int32_t longest = 1;
    for (int site = 0; site < other->cell_count; site++)
        longest = txc_max(longest, other->starts[site + 1] - other->starts[site]);
    return txc_cut_rows(recipe, axis, longest);
}

/* Whether the guide and all the cuts take bounded time and memory. */
static int is_modest(const txc_recipe *recipe) {
    int64_t pixels = 1;
    if (txc_patch_count(recipe) > TXC_MOST_PATCHES)
        return 0;
    for (int axis = 0; axis < 2; axis++) {
        int32_t side = txc_octave_side(recipe->axes[axis].side, recipe->guide);
        int64_t rows = (int64_t)txc_cut_count(recipe, axis) * txc_most_cut_rows(recipe, axis);
        if (side > LONGEST_GUIDE || rows > MOST_CUT_ROWS ||
            rows * (2 * recipe->axes[axis].reach + 1) > MOST_CUT_STEPS)
            return 0;
        pixels *= side;
    }
    return pixels <= MOST_GUIDE_PIXELS;
}

txc_status txc_read_recipe(txc_bytes part, const txc_filters *filters, txc_recipe *recipe) {
    txc_coder coder = txc_coder_of(part);
    txc_reader self = {&coder, 0};
    if (txc_max(filters->layout.height, filters->layout.width) > LONGEST_SOURCE)
        return TXC_DAMAGED;
    TXC_FILL(recipe, 0, sizeof *recipe);
    recipe->guide = txc_read_uniform(&self, 16);
    recipe->means = recipe->guide + txc_read_uniform(&self, 5);
    recipe->choice_bits = txc_read_uniform(&self, 7);
    for (int plane = 0; plane < filters->planes; plane++)
        recipe->levelled[plane] = (uint8_t)txc_read_bit(&coder, TXC_HALF);
    recipe->tolerance = txc_read_uniform(&self, 256);
    for (int k = 0; k < TXC_FEATURES; k++)
        for (int plane = 0; plane < filters->planes; plane++)
            recipe->features[k][plane] = read_factor(&self);
    for (int k = 0; k < 3; k++)
        recipe->joints[k] = read_factor(&self);
    for (int axis = 0; axis < 2; axis++) {
        recipe->axes[axis].side = axis ? filters->layout.width : filters->layout.height;
        recipe->axes[axis].wraps = filters->wraps[axis];
        read_axis(&self, filters->planes, &recipe->axes[axis]);
    }
    if (self.damaged || !is_modest(recipe))
        return TXC_DAMAGED;
    for (int axis = 0; axis < 2; axis++)
        read_shifts(&self, recipe, axis);
    return self.damaged || txc_has_run_out(&coder) ? TXC_DAMAGED : TXC_OK;
}
