/* A *block* reaches from the middles of four cells to each other, so its pixels see four patches.
 * Its rows are made in *chunks*, of which many lie so far from every cut that they are only copied.
 */
#include "blending.h"

enum {
    CHUNK = 64,
    ALONG = TXC_STRIP_COLUMNS + CHUNK,
    /* The sides of a cut on which some pixels of a chunk lie, or near enough to get a share. */
    BEFORE = 1,
    PAST = 2
};

/* A block along one axis. */
typedef struct block_side {
    txc_line cells[2];
    int64_t first; /* the number of its first pixel that is wanted */
    int32_t at;    /* the same in the strip */
    int32_t count;
    int blend_bits, ramp_bits;
    /* For each of those pixels, its middle in 128ths of a texel past the border. And for each of
     * the two cuts that run along this axis, where it lies in the same measure, and its levelling.
     */
    int32_t *middles, *places[2];
    int16_t *levelling[2];
} block_side;

typedef struct block {
    const txc_blender *blender;
    block_side sides[2];
    int32_t patches[4];   /* row by row */
    int32_t firsts[4][2]; /* the picture's pixel that each shows first, before it is folded */
    /* For each chunk, the least and the most of the `places` of the cuts that run across. */
    int32_t bounds[2][ALONG / CHUNK][2];
} block;

void txc_place_blender(txc_blender *self, const txc_surface *surface, txc_arena *arena) {
    const txc_recipe *recipe = surface->decoder->recipe;
    self->surface = surface;
    self->strip = surface->picture;
    self->strip.stride = txc_row_stride(TXC_STRIP_COLUMNS);
    self->strip.values =
        txc_take_values(arena, (uint64_t)self->strip.planes * TXC_STRIP_ROWS, self->strip.stride);
    for (int axis = 0; axis < 2; axis++) {
        size_t count = (size_t)txc_cut_count(recipe, axis);
        self->slot_rows[axis] = txc_most_cut_rows(recipe, axis);
        self->cut_keys[axis] = (txc_cut_key *)txc_take(arena, sizeof(txc_cut_key) * count);
        self->cuts[axis] = (txc_cut_row *)txc_take(arena, sizeof(txc_cut_row) * count *
                                                              (size_t)self->slot_rows[axis]);
        if (!arena->only_counts)
            TXC_FILL(self->cut_keys[axis], 0, sizeof(txc_cut_key) * count);
    }
    self->spare_cut =
        (txc_cut_row *)txc_take(arena, sizeof(txc_cut_row) * (size_t)txc_longest_cut(recipe));
    self->search_scratch = (uint8_t *)txc_take(arena, txc_cut_scratch(recipe));
    self->along = (int32_t *)txc_take(arena, sizeof(int32_t) * 6 * ALONG);
    self->levelling = txc_take_values(arena, 4, ALONG);
}

/* ---- Cuts ---- */

static int is_same_cut(const txc_cut_key *a, const txc_cut_key *b) {
    int same = a->rows == b->rows && a->least == b->least && a->most == b->most;
    for (int k = 0; k < 4; k++)
        same &= a->corners[k / 2][k % 2] == b->corners[k / 2][k % 2];
    return same;
}

/* The cut of an axis between two patches. It lasts until the next is asked for. */
static const txc_cut_row *cut_between(const txc_blender *self, int axis, const int32_t *patches,
                                      const txc_cut_key *key) {
    const txc_recipe *recipe = self->surface->decoder->recipe;
    txc_cut_row *cut = self->spare_cut;
    if (key->rows <= self->slot_rows[axis]) {
        ptrdiff_t slot = txc_cut_slot(recipe, axis, patches);
        cut = self->cuts[axis] + slot * self->slot_rows[axis];
        if (is_same_cut(key, &self->cut_keys[axis][slot]))
            return cut;
        self->cut_keys[axis][slot] = *key;
    }
    txc_find_cut(cut, &self->surface->guide, recipe, axis, key, self->search_scratch);
    return cut;
}

/* Follow a block's cut of `axis` that lies in the first or the second line of the other axis. */
static void follow_cut(block *self, int axis, int line) {
    const txc_recipe *recipe = self->blender->surface->decoder->recipe;
    const block_side *side = &self->sides[axis], *other = &self->sides[1 - axis];
    int32_t *places = other->places[line];
    int32_t patches[2] = {self->patches[line << axis], self->patches[(line << axis) + 2 - axis]};
    txc_cut_key key = txc_key_of_cut(recipe, axis, side->cells, &other->cells[line], patches);
    const txc_cut_row *cut =
        recipe->axes[axis].reach ? cut_between(self->blender, axis, patches, &key) : NULL;
    int bits = recipe->guide + 1;
    int32_t start = 2 * (int32_t)(other->cells[1].begin - other->cells[line].begin) +
                    (2 * recipe->axes[1 - axis].reach - 1) * (1 << recipe->guide);
    for (int32_t k = 0; k < other->count + TXC_SLACK; k++) {
        int32_t along = start + other->middles[k] / 64, past = along & ((1 << bits) - 1);
        txc_cut_row a = {0, TXC_FULL_LEVELLING}, b = a;
        if (cut) {
            a = cut[txc_clamp(along >> bits, 0, key.rows - 1)];
            b = cut[txc_clamp((along >> bits) + 1, 0, key.rows - 1)];
        }
        places[k] = ((a.place * (1 << bits) + (b.place - a.place) * past) >> 1) * 128;
        other->levelling[line][k] =
            (int16_t)(a.levelling + ((b.levelling - a.levelling) * past >> bits));
    }
    for (int32_t k = 0; !axis && k < other->count; k++) {
        int32_t *bounds = self->bounds[line][k / CHUNK];
        bounds[0] = k % CHUNK ? txc_min(bounds[0], places[k]) : places[k];
        bounds[1] = k % CHUNK ? txc_max(bounds[1], places[k]) : places[k];
    }
}

/* ---- Pixels ---- */

/* The rows that a patch shows in one row of a block, from the picture's first column. */
static txc_patch_row row_of_patch(const block *self, int patch, int32_t y) {
    const txc_surface *surface = self->blender->surface;
    int wraps = surface->decoder->filters.wraps[0];
    int32_t own = txc_folded(self->firsts[patch][0] + y, surface->picture.sides[0], wraps);
    int32_t place = txc_place_in_means(surface, own);
    txc_patch_row row;
    row.pixels = txc_row_of(&surface->picture, own, 0);
    row.shares[1] = (int16_t)(place & 127);
    row.shares[0] = (int16_t)(128 - row.shares[1]);
    for (int k = 0; k < 2; k++)
        row.means[k] = txc_row_of(&surface->means,
                                  txc_folded((place >> 7) + k, surface->means.sides[0], wraps), 0);
    return row;
}

/* BEFORE, PAST or both, for pixels that lie from `least` to `most` past a cut. */
static int sides_taken(int32_t least, int32_t most, const block_side *side) {
    int32_t ramp = 64 << side->ramp_bits;
    return (least < ramp ? BEFORE : 0) | (most > -ramp ? PAST : 0);
}

/* A bit for each patch that may have weight in the chunk that begins at column `x`. */
static int patches_in_chunk(const block *self, int32_t y, int32_t x, int32_t end) {
    const block_side *down = &self->sides[0], *across = &self->sides[1];
    int sides[2], rows = 0;
    for (int k = 0; k < 2; k++)
        sides[k] = sides_taken(across->middles[x] - down->places[k][y],
                               across->middles[end - 1] - down->places[k][y], across);
    for (int k = 0; k < 2; k++) {
        const int32_t *bounds = self->bounds[k][x / CHUNK];
        if (sides[0] >> k & 1)
            rows |= sides_taken(down->middles[y] - bounds[1], down->middles[y] - bounds[0], down);
    }
    return (rows & BEFORE ? sides[0] : 0) | (rows & PAST ? sides[1] << 2 : 0);
}

/* Point `blend` at some patches from column `x` on. Returns how many of `count` pixels then lie in
 * the picture side by side. */
static int32_t aim(txc_blend *blend, const block *self, const txc_patch_row *rows, int patches,
                   int32_t x, int32_t count) {
    const txc_surface *surface = self->blender->surface;
    int32_t side = surface->picture.sides[1];
    int wraps = surface->decoder->filters.wraps[1];
    for (int k = 0; k < 4; k++) {
        txc_patch_row *patch = &blend->patches[k];
        patch->pixels = NULL;
        if (patches >> k & 1) {
            int32_t place = self->firsts[k][1] + x, column = txc_folded(place, side, wraps);
            count = wraps || column == place ? txc_min(count, side - column) : 1;
            *patch = rows[k];
            patch->pixels += column;
            patch->means[0] += column;
            patch->means[1] += column;
        }
    }
    for (int k = 0; k < 2; k++) {
        blend->along[k] = self->sides[1].middles + x;
        blend->along[2 + k] = self->sides[1].places[k] + x;
        blend->levelling[2 + k] = self->sides[1].levelling[k] + x;
    }
    return count;
}

static void blend_row(const block *self, txc_blend *blend, int32_t y) {
    const txc_picture *strip = &self->blender->strip;
    const txc_kernels *kernels = self->blender->surface->decoder->kernels;
    const block_side *down = &self->sides[0], *across = &self->sides[1];
    int16_t *out = txc_row_of(strip, down->at + y, 0) + across->at;
    txc_patch_row rows[4];
    for (int k = 0; k < 4; k++) {
        rows[k] = row_of_patch(self, k, y);
        blend->across[k] = k < 2 ? down->places[k][y] : down->middles[y];
        blend->levelling[k] = down->levelling[k % 2] + y;
    }
    for (int32_t x = 0; x < across->count;) {
        int32_t end = txc_min(x + CHUNK, across->count);
        int patches = patches_in_chunk(self, y, x, end), first = 0;
        while (!(patches >> first & 1))
            first++;
        while (x < end) {
            txc_run run = {0, aim(blend, self, rows, patches, x, end - x)};
            if (patches != 1 << first)
                kernels->blend(out + x, strip->stride, blend, run.count);
            else
                for (int plane = 0; plane < blend->planes; plane++)
                    kernels->gather(out + x + plane * strip->stride,
                                    blend->patches[first].pixels + plane * blend->stride, &run, 1);
            x += run.count;
        }
    }
}

/* ---- Blocks ---- */

/* Find the block that holds pixel `at` of the strip's `count`, of which the first is `first`. */
static void find_side(block *self, int axis, int64_t first, int32_t at, int32_t count) {
    const txc_blender *blender = self->blender;
    const txc_axis *own = &blender->surface->decoder->recipe->axes[axis];
    block_side *side = &self->sides[axis];
    int halvings = blender->surface->halvings;
    int64_t pixel = (int64_t)1 << halvings, middle = (2 * (first + at) + 1) * pixel;
    int64_t number = txc_nearest_cut(own, &blender->loops[axis], middle >> 1);
    for (int k = 0; k < 2; k++)
        side->cells[k] = txc_line_of(own, &blender->loops[axis], number - 1 + k);
    /* The first pixel whose middle lies in the next block. */
    int64_t past = -((pixel - 2 * txc_middle(&side->cells[1])) >> (halvings + 1));
    side->first = first + at;
    side->at = at;
    side->count = (int32_t)(past < first + count ? past - side->first : count - at);
    side->blend_bits = txc_fitted_bits(side->cells, txc_max(own->blend_bits, halvings));
    side->ramp_bits = txc_max(txc_fitted_bits(side->cells, own->ramp_bits), side->blend_bits);
    side->middles = blender->along + (ptrdiff_t)3 * ALONG * axis;
    for (ptrdiff_t k = 0; k < 2; k++) {
        side->places[k] = side->middles + (1 + k) * ALONG;
        side->levelling[k] = blender->levelling + (k + (ptrdiff_t)2 * axis) * ALONG;
    }
    for (int32_t k = 0; k < side->count + TXC_SLACK; k++)
        side->middles[k] = 64 * (int32_t)(middle + 2 * pixel * txc_min(k, side->count - 1) -
                                          2 * side->cells[1].begin);
}

static void blend_block(block *self) {
    const txc_blender *blender = self->blender;
    const txc_recipe *recipe = blender->surface->decoder->recipe;
    int halvings = blender->surface->halvings;
    for (int k = 0; k < 4; k++) {
        const txc_line *cells[2] = {&self->sides[0].cells[k / 2], &self->sides[1].cells[k % 2]};
        self->patches[k] = txc_patch_of(recipe, blender->key, blender->loops, cells[0], cells[1]);
        for (int axis = 0; axis < 2; axis++) {
            int64_t moved = recipe->axes[axis].shifts[self->patches[k]] - cells[axis]->origin;
            self->firsts[k][axis] =
                (int32_t)(self->sides[axis].first + ((moved + (1 << halvings >> 1)) >> halvings));
        }
    }
    for (int k = 0; k < 4; k++)
        follow_cut(self, k / 2, k % 2);
    txc_blend blend;
    blend.stride = blender->surface->picture.stride;
    blend.planes = blender->surface->picture.planes;
    blend.levelled = recipe->levelled;
    for (int axis = 0; axis < 2; axis++) {
        blend.blend_bits[axis] = self->sides[axis].blend_bits;
        blend.ramp_bits[axis] = self->sides[axis].ramp_bits;
    }
    for (int32_t y = 0; y < self->sides[0].count; y++)
        blend_row(self, &blend, y);
}

void txc_blend_strip(const txc_blender *blender, int64_t top, int64_t left, int32_t rows,
                     int32_t columns) {
    block self;
    self.blender = blender;
    for (int32_t y = 0; y < rows; y += self.sides[0].count) {
        find_side(&self, 0, top, y, rows);
        for (int32_t x = 0; x < columns; x += self.sides[1].count) {
            find_side(&self, 1, left, x, columns);
            blend_block(&self);
        }
    }
}
