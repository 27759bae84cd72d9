#include "cuts.h"

enum {
    MOST_COLUMNS = 128, /* that a cut may take, and one before them */
    MERGED = 3,         /* Two joints that are no further apart than this count as one. */
    STEP_COST = 4,
    STEP_ROWS = 16, /* over which the step across a cut is summed */
    /* What is kept of each step, to find the way back: two flags, and the joint that hides it. */
    CAME_RIGHT = 32,
    CAME_LEFT = 64,
    HIDDEN = 31
};

int txc_fitted_bits(const txc_line *cells, int bits) {
    while (!((cells[0].end - cells[0].begin) >> bits && (cells[1].end - cells[1].begin) >> bits))
        bits--;
    return bits;
}

txc_cut_key txc_key_of_cut(const txc_recipe *recipe, int axis, const txc_line *cells,
                           const txc_line *line, const int32_t *patches) {
    const txc_axis *own = &recipe->axes[axis], *other = &recipe->axes[1 - axis];
    int octave = recipe->guide;
    int32_t half = 1 << octave >> 1, borders[2];
    int32_t width = 1 << txc_fitted_bits(cells, txc_max(own->blend_bits, own->ramp_bits)) >> 1;
    txc_cut_key key;
    for (int k = 0; k < 2; k++) {
        int32_t along = (int32_t)(line->begin - line->origin) + other->shifts[patches[k]];
        borders[k] = (int32_t)(cells[1].begin - cells[k].origin) + own->shifts[patches[k]];
        key.corners[k][0] = ((along + half) >> octave) - other->reach;
        key.corners[k][1] = (borders[k] + half) >> octave;
    }
    int32_t before = (int32_t)(cells[1].begin - txc_middle(&cells[0])) - width;
    int32_t after = (int32_t)(txc_middle(&cells[1]) - cells[1].begin) - width;
    if (!own->wraps) {
        before = txc_min(before, borders[1]);
        after = txc_min(after, own->side - borders[0]);
    }
    key.rows = txc_cut_rows(recipe, axis, (int32_t)(line->end - line->begin));
    key.least = -txc_clamp(before >> octave, 0, own->reach);
    key.most = txc_clamp(after >> octave, 0, own->reach);
    return key;
}

/* Of one step between two pixels, from the joints that the patches on its two sides end in. */
TXC_INLINE int32_t step_cost(int32_t crossing, int32_t difference, int32_t before, int32_t after) {
    int32_t either = txc_max(before, after);
    int32_t shown = difference * (4 * TXC_FULL_JOINT - before - after - 2 * either) >> 6;
    return STEP_COST + shown + crossing * (TXC_FULL_JOINT - either);
}

/* In 16ths, up to 32: by what share the brick that a cut makes lies outside the other two. */
TXC_INLINE int32_t oddness(const txc_guide_pixel *a, const txc_guide_pixel *b, int axis) {
    int32_t made = a->back[axis] + b->ahead[axis];
    int32_t ours = a->back[axis] + a->ahead[axis], theirs = b->back[axis] + b->ahead[axis];
    int32_t shortest = txc_min(ours, theirs), longest = txc_max(ours, theirs);
    int32_t excess = txc_max(txc_max(shortest - made, made - longest), 0);
    return made > MERGED ? txc_min(16 * excess / txc_min(made, longest), 32) : 0;
}

/* The search, a row at a time. Entry 0 of `offsets` is the column before the first. */
typedef struct search {
    const txc_guide *guide;
    const txc_recipe *recipe;
    const txc_cut_key *key;
    int axis;
    int32_t columns;
    int32_t offsets[2][MOST_COLUMNS]; /* of each patch's pixels, from the start of its row */
    int32_t differences[MOST_COLUMNS], totals[MOST_COLUMNS];
    int32_t down[MOST_COLUMNS], right[MOST_COLUMNS], left[MOST_COLUMNS];
} search;

TXC_INLINE int32_t difference_of(const txc_guide_pixel *a, const txc_guide_pixel *b) {
    return txc_abs(a->features[0] - b->features[0]) + txc_abs(a->features[1] - b->features[1]) +
           txc_abs(a->features[2] - b->features[2]);
}

static const txc_guide_pixel *row_of_guide(const search *self, int patch, int32_t row) {
    const txc_guide *guide = self->guide;
    int other = 1 - self->axis;
    ptrdiff_t place = txc_folded(self->key->corners[patch][0] + row, guide->sides[other],
                                 self->recipe->axes[other].wraps);
    return guide->pixels + place * (other ? 1 : guide->sides[1]);
}

/* Work out the costs of a row, and the joints that would hide a cut in it. */
static void weigh_row(search *self, int32_t row, uint8_t *steps) {
    const txc_guide_pixel *rows[2] = {row_of_guide(self, 0, row), row_of_guide(self, 1, row)};
    int axis = self->axis, other = 1 - axis;
    int32_t weight = self->recipe->axes[axis].oddness, crossing = self->recipe->axes[axis].crossing;
    int32_t before = difference_of(rows[0] + self->offsets[0][0], rows[1] + self->offsets[1][0]);
    for (int32_t x = 0; x < self->columns; x++) {
        const txc_guide_pixel *a = rows[0] + self->offsets[0][x + 1];
        const txc_guide_pixel *b = rows[1] + self->offsets[1][x + 1];
        int32_t own = difference_of(a, b), above = own + self->differences[x];
        int32_t cost = step_cost(crossing, own + before, a->ending[axis], b->beginning[axis]);
        self->down[x] = weight ? cost + oddness(a, b, axis) * weight : cost;
        self->right[x] = step_cost(crossing, above, b->ending[other], a->beginning[other]);
        self->left[x] = step_cost(crossing, above, a->ending[other], b->beginning[other]);
        steps[x] = (uint8_t)txc_max(a->ending[axis], b->beginning[axis]);
        self->differences[x] = before = own;
    }
}

/* Extend the cheapest paths along the top of a row, and then down through it. */
static void cross_row(search *self, int32_t pull, uint8_t *steps) {
    int32_t *totals = self->totals, total = totals[0], last = self->columns - 1;
    for (int32_t x = 1; x <= last; x++) {
        total += self->right[x - 1];
        steps[x] |= total < totals[x] ? CAME_RIGHT : 0;
        totals[x] = total = txc_min(total, totals[x]);
    }
    for (int32_t x = last; x >= 0; x--) {
        total += self->left[x];
        steps[x] |= total < totals[x] ? CAME_LEFT : 0;
        total = txc_min(total, totals[x]);
        totals[x] = total + self->down[x] + pull * txc_abs(self->key->least + x);
    }
}

/* Follow the cheapest path back. Each row's `levelling` is for now the joint that hides it. */
static void trace_back(const search *self, txc_cut_row *out, const uint8_t *scratch) {
    int32_t x = 0;
    for (int32_t k = 1; k < self->columns; k++)
        x = self->totals[k] < self->totals[x] ? k : x;
    for (int32_t row = self->key->rows - 1; row >= 0; row--) {
        const uint8_t *steps = scratch + (ptrdiff_t)row * self->columns;
        out[row].place = (int8_t)(self->key->least + x);
        out[row].levelling = steps[x] & HIDDEN;
        while (steps[x] & CAME_LEFT)
            x++;
        while (steps[x] & CAME_RIGHT)
            x--;
    }
}

/* Add the step in each feature across one row of a cut to `sums`, or take it away. */
static void add_steps(int32_t *sums, const search *self, const txc_cut_row *cut, int32_t row,
                      int sign) {
    row = txc_clamp(row, 0, self->key->rows - 1);
    int32_t x = cut[row].place - self->key->least + 1;
    const txc_guide_pixel *a = row_of_guide(self, 0, row) + self->offsets[0][x];
    const txc_guide_pixel *b = row_of_guide(self, 1, row) + self->offsets[1][x];
    for (int k = 0; k < TXC_FEATURES; k++)
        sums[k] += sign * (a->features[k] - b->features[k]);
}

/* Level a cut as far as its step would show. A joint hides that, but a mere edge does not. */
static void level(const search *self, txc_cut_row *cut, uint8_t *hidden) {
    int32_t sums[TXC_FEATURES] = {0}, last = self->key->rows - 1;
    for (int32_t row = -STEP_ROWS / 2; row < STEP_ROWS / 2 - 1; row++)
        add_steps(sums, self, cut, row, 1);
    for (int32_t row = 0; row <= last; row++) {
        add_steps(sums, self, cut, row + STEP_ROWS / 2 - 1, 1);
        int32_t step = txc_abs(sums[0]) + txc_abs(sums[1]) + txc_abs(sums[2]);
        int32_t unseen = txc_min(32 * self->recipe->tolerance / (step + 1), TXC_FULL_JOINT);
        hidden[row] = (uint8_t)txc_max(self->recipe->joints[0] ? cut[row].levelling : 0, unseen);
        add_steps(sums, self, cut, row - STEP_ROWS / 2, -1);
    }
    for (int32_t row = 0; row <= last; row++) {
        int32_t sum = 0;
        for (int k = -2; k <= 2; k++)
            sum += hidden[txc_clamp(row + k, 0, last)] << (txc_abs(k) < 2);
        cut[row].levelling = (uint8_t)(TXC_FULL_LEVELLING - sum);
    }
}

void txc_find_cut(txc_cut_row *out, const txc_guide *guide, const txc_recipe *recipe, int axis,
                  const txc_cut_key *key, uint8_t *scratch) {
    search self;
    TXC_FILL(&self, 0, sizeof self);
    self.guide = guide;
    self.recipe = recipe;
    self.key = key;
    self.axis = axis;
    self.columns = key->most - key->least + 1;
    for (int k = 0; k < 2; k++)
        for (int32_t x = 0; x <= self.columns; x++)
            self.offsets[k][x] = (axis ? 1 : guide->sides[1]) *
                                 txc_folded(key->corners[k][1] + key->least - 1 + x,
                                            guide->sides[axis], recipe->axes[axis].wraps);
    weigh_row(&self, -1, scratch);
    int32_t margin = recipe->axes[1 - axis].reach, last = key->rows - 1;
    for (int32_t row = 0; row <= last; row++) {
        uint8_t *steps = scratch + (ptrdiff_t)row * self.columns;
        weigh_row(&self, row, steps);
        cross_row(&self,
                  8 * recipe->axes[axis].straying * ((row == margin) + (row == last - margin)),
                  steps);
    }
    trace_back(&self, out, scratch);
    level(&self, out, scratch);
}
