/* A *block* reaches from the middles of four cells to each other, so its pixels see four patches.
 * Its rows are blended in *chunks* of one length, whose loops a compiler turns into vectors.
 */
#include "blending.h"

enum {
    CHUNK = TXC_SLACK,
    ONE = 128, /* the share of a patch that shows alone */
    ALONG = TXC_STRIP_COLUMNS + CHUNK
};

/* A block along one axis. */
typedef struct block_side {
    txc_line cells[2];
    int64_t first; /* the number of its first pixel that is wanted */
    int32_t at;    /* the same in the strip */
    int32_t count;
    int blend_bits, ramp_bits;
    /* For each of those pixels, its middle in half texels past the border. And for each of the two
     * cuts that run along this axis, where it lies in the same measure, and its levelling. */
    int32_t *middles, *places[2], *levelling[2];
} block_side;

typedef struct block {
    const txc_blender *blender;
    block_side sides[2];
    int32_t patches[4];   /* row by row */
    int32_t firsts[4][2]; /* the picture's pixel that each shows first, before it is folded */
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
    self->along = (int32_t *)txc_take(arena, sizeof(int32_t) * 10 * ALONG);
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
static void follow_cut(const block *self, int axis, int line) {
    const txc_recipe *recipe = self->blender->surface->decoder->recipe;
    const block_side *side = &self->sides[axis], *other = &self->sides[1 - axis];
    int32_t *places = other->places[line], *levelling = other->levelling[line];
    int32_t patches[2] = {self->patches[line << axis], self->patches[(line << axis) + 2 - axis]};
    txc_cut_key key = txc_key_of_cut(recipe, axis, side->cells, &other->cells[line], patches);
    const txc_cut_row *cut =
        recipe->axes[axis].reach ? cut_between(self->blender, axis, patches, &key) : NULL;
    int bits = recipe->guide + 1;
    int32_t start = 2 * (int32_t)(other->cells[1].begin - other->cells[line].begin) +
                    (2 * recipe->axes[1 - axis].reach - 1) * (1 << recipe->guide);
    for (int32_t k = 0; k < (other->count + CHUNK - 1) / CHUNK * CHUNK; k++) {
        int32_t along = start + other->middles[k], past = along & ((1 << bits) - 1);
        txc_cut_row a = {0, TXC_FULL_LEVELLING}, b = a;
        if (cut) {
            a = cut[txc_clamp(along >> bits, 0, key.rows - 1)];
            b = cut[txc_clamp((along >> bits) + 1, 0, key.rows - 1)];
        }
        places[k] = a.place * (1 << bits) + (b.place - a.place) * past;
        levelling[k] = a.levelling + ((b.levelling - a.levelling) * past >> bits);
    }
}

/* ---- Weights ---- */

/* For each pixel of a chunk: the share or the weight of a patch, and that of its means. */
typedef struct shares {
    int16_t sharp[CHUNK], wide[CHUNK];
} shares;

TXC_INLINE int16_t share_past(int32_t distance, int bits) {
    int32_t share = ONE / 2 + (distance * (ONE / 2) >> bits);
    return (int16_t)(bits ? txc_clamp(share, 0, ONE) : ONE * (distance > 0));
}

/* The shares past a cut. Returns 0 or ONE if they are all that, and else -1. */
TXC_INLINE int shares_past(shares *out, const int32_t *distances, const int32_t *levelling,
                           const block_side *side) {
    int blend_bits = side->blend_bits, ramp_bits = side->ramp_bits;
    int32_t far = 1 << ramp_bits, some_before = 0, some_past = 0;
    for (int x = 0; x < CHUNK; x++) {
        some_before |= distances[x] - far;
        some_past |= -far - distances[x];
    }
    if (some_before >= 0 || some_past >= 0) {
        int16_t share = some_before >= 0 ? ONE : 0;
        for (int x = 0; x < CHUNK; x++)
            out->sharp[x] = out->wide[x] = share;
        return share;
    }
    for (int x = 0; x < CHUNK; x++) {
        int16_t sharp = share_past(distances[x], blend_bits);
        int16_t more = (int16_t)((share_past(distances[x], ramp_bits) - sharp) * levelling[x] + 64);
        out->sharp[x] = sharp;
        out->wide[x] = (int16_t)(sharp + (more >> 7));
    }
    return -1;
}

TXC_INLINE int16_t part_of(int whole, int share) {
    return (int16_t)((int16_t)(whole * share + 64) >> 7);
}

/* The four patches' weights, from the shares past the cuts on the top, bottom, left and right. */
static void weigh_patches(shares *weights, const shares *past) {
    shares own[4];
    for (int x = 0; x < CHUNK; x++) {
        int16_t top = past[0].sharp[x], left = past[2].sharp[x];
        int16_t lower = (int16_t)(left + part_of(past[3].sharp[x] - left, top));
        own[1].sharp[x] = part_of(ONE - lower, top);
        own[0].sharp[x] = (int16_t)(ONE - lower - own[1].sharp[x]);
        own[3].sharp[x] = part_of(lower, past[1].sharp[x]);
        own[2].sharp[x] = (int16_t)(lower - own[3].sharp[x]);
    }
    for (int x = 0; x < CHUNK; x++) { /* For the means, only what they weigh more. */
        int16_t top = past[0].wide[x], left = past[2].wide[x];
        int16_t lower = (int16_t)(left + part_of(past[3].wide[x] - left, top));
        int16_t upper_right = part_of(ONE - lower, top),
                lower_right = part_of(lower, past[1].wide[x]);
        own[0].wide[x] = (int16_t)(ONE - lower - upper_right - own[0].sharp[x]);
        own[1].wide[x] = (int16_t)(upper_right - own[1].sharp[x]);
        own[2].wide[x] = (int16_t)(lower - lower_right - own[2].sharp[x]);
        own[3].wide[x] = (int16_t)(lower_right - own[3].sharp[x]);
    }
    TXC_COPY(weights, own, sizeof own);
}

TXC_INLINE int is_any(const int16_t *values) {
    int16_t any = 0;
    for (int x = 0; x < CHUNK; x++)
        any |= values[x];
    return any != 0;
}

/* ---- Pixels ---- */

/* The rows of the picture and of its means that a patch shows in one row of a block. */
typedef struct patch_rows {
    const int16_t *picture, *means[2];
    int16_t lower_share;
} patch_rows;

static patch_rows rows_of_patch(const block *self, int patch, int32_t y) {
    const txc_surface *surface = self->blender->surface;
    int wraps = surface->decoder->filters.wraps[0];
    int32_t row = txc_folded(self->firsts[patch][0] + y, surface->picture.sides[0], wraps);
    int32_t place = txc_place_in_means(surface, row);
    patch_rows rows;
    rows.picture = txc_row_of(&surface->picture, row, 0);
    rows.lower_share = (int16_t)(place & 127);
    for (int k = 0; k < 2; k++)
        rows.means[k] = txc_row_of(&surface->means,
                                   txc_folded((place >> 7) + k, surface->means.sides[0], wraps), 0);
    return rows;
}

/* A chunk of a row from column `first` on: in place, or folded into `spare`. */
static const int16_t *chunk_of(const txc_surface *surface, const int16_t *row, int32_t first,
                               int16_t *spare) {
    int32_t side = surface->picture.sides[1];
    if (first >= 0 && first <= side - CHUNK)
        return row + first;
    int wraps = surface->decoder->filters.wraps[1];
    int32_t period = wraps ? side : 2 * side, place = txc_wrapped(first, period);
    if (place <= side - CHUNK)
        return row + place;
    for (int x = 0; x < CHUNK; x++, place = place + 1 < period ? place + 1 : 0)
        spare[x] = row[place < side ? place : period - 1 - place];
    return spare;
}

static void mix_chunk(const block *self, const patch_rows *rows, const shares *weights, int32_t at,
                      int16_t *out) {
    const txc_surface *surface = self->blender->surface;
    int shows[4], levels[4];
    int16_t spare[2][CHUNK], mixture[CHUNK];
    for (int k = 0; k < 4; k++) {
        shows[k] = is_any(weights[k].sharp);
        levels[k] = is_any(weights[k].wide);
    }
    for (int plane = 0; plane < surface->picture.planes; plane++) {
        ptrdiff_t offset = plane * surface->picture.stride;
        int32_t totals[CHUNK] = {0};
        for (int k = 0; k < 4; k++) {
            int32_t first = self->firsts[k][1] + at;
            if (shows[k]) {
                const int16_t *values =
                    chunk_of(surface, rows[k].picture + offset, first, spare[0]);
                for (int x = 0; x < CHUNK; x++)
                    totals[x] += weights[k].sharp[x] * values[x];
            }
            if (levels[k] && surface->decoder->recipe->levelled[plane]) {
                const int16_t *upper =
                    chunk_of(surface, rows[k].means[0] + offset, first, spare[0]);
                const int16_t *lower =
                    chunk_of(surface, rows[k].means[1] + offset, first, spare[1]);
                int16_t share = rows[k].lower_share;
                for (int x = 0; x < CHUNK; x++)
                    totals[x] += weights[k].wide[x] * txc_mean_between(upper[x], lower[x], share);
            }
        }
        for (int x = 0; x < CHUNK; x++)
            mixture[x] = txc_saturated((totals[x] + ONE / 2) >> 7);
        TXC_COPY(out + plane * self->blender->strip.stride, mixture, sizeof mixture);
    }
}

static void blend_row(const block *self, int32_t y) {
    const txc_blender *blender = self->blender;
    const txc_surface *surface = blender->surface;
    const block_side *down = &self->sides[0], *across = &self->sides[1];
    patch_rows rows[4];
    for (int k = 0; k < 4; k++)
        rows[k] = rows_of_patch(self, k, y);
    for (int32_t at = 0; at < across->count; at += CHUNK) {
        int16_t *out = txc_row_of(&blender->strip, down->at + y, 0) + across->at + at;
        shares past[4], weights[4];
        int32_t distances[CHUNK], levelling[CHUNK];
        int same[4];
        for (int k = 0; k < 2; k++) {
            for (int x = 0; x < CHUNK; x++) {
                distances[x] = across->middles[at + x] - down->places[k][y];
                levelling[x] = down->levelling[k][y];
            }
            same[k] = shares_past(&past[k], distances, levelling, across);
            for (int x = 0; x < CHUNK; x++)
                distances[x] = down->middles[y] - across->places[k][at + x];
            same[2 + k] = shares_past(&past[2 + k], distances, across->levelling[k] + at, down);
        }
        int lower = same[0] < 0 ? -1 : same[2 + same[0] / ONE];
        if (lower < 0 || same[lower / ONE] < 0) {
            weigh_patches(weights, past);
            mix_chunk(self, rows, weights, at, out);
            continue;
        }
        int alone = (2 * lower + same[lower / ONE]) / ONE;
        for (int plane = 0; plane < surface->picture.planes; plane++) {
            const int16_t *row = rows[alone].picture + plane * surface->picture.stride;
            TXC_COPY(out + plane * blender->strip.stride,
                     chunk_of(surface, row, self->firsts[alone][1] + at, past[0].sharp),
                     sizeof *out * CHUNK);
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
    int64_t past = -((pixel - 2 * txc_middle(&side->cells[1])) >> (halvings + 1));
    side->first = first + at;
    side->at = at;
    side->count = (int32_t)(past < first + count ? past - side->first : count - at);
    side->blend_bits = txc_fitted_bits(side->cells, txc_max(own->blend_bits, halvings));
    side->ramp_bits = txc_max(txc_fitted_bits(side->cells, own->ramp_bits), side->blend_bits);
    side->middles = blender->along + (ptrdiff_t)5 * ALONG * axis;
    for (ptrdiff_t k = 0; k < 2; k++) {
        side->places[k] = side->middles + (1 + k) * ALONG;
        side->levelling[k] = side->middles + (3 + k) * ALONG;
    }
    for (int32_t k = 0; k < side->count + CHUNK; k++)
        side->middles[k] =
            (int32_t)(middle + 2 * pixel * txc_min(k, side->count - 1) - 2 * side->cells[1].begin);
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
    for (int32_t y = 0; y < self->sides[0].count; y++)
        blend_row(self, y);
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
