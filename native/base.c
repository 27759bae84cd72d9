#include "base.h"

/* Brightness, orange against blue, and green against purple. Grey is the first, from one channel.
 */
static const int16_t TO_PLANES[3][3] = {{1, 2, 1}, {2, 0, -2}, {-1, 2, -1}}; /* in sixteenths */
static const int16_t FROM_PLANES[3][3] = {{4, 4, -4}, {4, 0, 4}, {4, -4, -4}};
static const int16_t GAINS[3] = {48, 60, 60};

void txc_set_base_planes(txc_filters *filters, int is_colour) {
    int count = filters->field_count = filters->planes = is_colour ? 3 : 1;
    for (int k = 0; k < count; k++) {
        filters->plane_gains[k] = (int16_t)txc_magnitude(2 * GAINS[k]);
        for (int plane = 0; plane < count; plane++)
            filters->fields[k].mixing[plane] = FROM_PLANES[k][plane];
    }
}

typedef struct workspace {
    int16_t *octave;
    int16_t *means; /* of its pairs of rows */
    int16_t *high;  /* of one such pair */
} workspace;

static workspace take_workspace(const txc_pyramid *layout, txc_arena *arena) {
    workspace self;
    self.octave = txc_take_values(arena, (uint64_t)layout->height, layout->width);
    self.means = txc_take_values(arena, (uint64_t)layout->height / 2 + 1, layout->width);
    self.high = txc_take_values(arena, 1, layout->width);
    return self;
}

void txc_count_base_workspace(const txc_pyramid *layout, txc_arena *arena) {
    take_workspace(layout, arena);
}

/* Write a plane. Brightness also shows which pixels are pure black or white, and so are kept. */
static void read_plane(const txc_target *base, const txc_filters *filters, int plane,
                       int16_t *out) {
    size_t blocks = (size_t)txc_octave_side(filters->layout.width, TXC_BLOCK_BITS);
    uint8_t *kept = filters->kept;
    for (size_t y = 0; y < (size_t)filters->layout.height; y++) {
        const uint8_t *clean = filters->clean + (y >> TXC_BLOCK_BITS) * blocks;
        const uint8_t *pixel = (const uint8_t *)base->pixels + y * base->row_stride;
        for (int32_t x = 0; x < filters->layout.width; x++) {
            const uint8_t *samples = pixel + (size_t)x * base->pixel_stride;
            int32_t sum = 0;
            for (size_t k = 0; k < 3; k++) {
                size_t channel = filters->planes > 1 ? k : 0;
                uint16_t code = (uint16_t)(257 * samples[channel]);
                if (base->bits == 16)
                    TXC_COPY(&code, samples + 2 * channel, sizeof code);
                sum += TO_PLANES[plane][k] * (code - TXC_MIDDLE);
            }
            *out++ = (int16_t)((sum + 8) >> 4);
            if (!plane)
                *kept++ =
                    clean[x >> TXC_BLOCK_BITS] || sum == 4 * INT16_MIN || sum == 4 * INT16_MAX;
        }
    }
}

/* Halves are rounded to even, so that the means do not drift from level to level. */
TXC_INLINE int16_t mean_of(int32_t total) { return (int16_t)((total + (total >> 1 & 1)) >> 1); }

/* The high band under the mean at `at` of `count`, which are `step` apart. */
TXC_INLINE int16_t high_of(int32_t even, const int16_t *means, ptrdiff_t step, int32_t at,
                           int32_t count) {
    int32_t slopes[2];
    for (int k = 0; k < 2; k++)
        slopes[k] = txc_saturated(means[txc_max(at - 1 - k, 0) * step] -
                                  means[txc_min(at + 1 + k, count - 1) * step]);
    return txc_saturated(even - means[at * step] - ((22 * slopes[0] + 64) >> 7) +
                         ((3 * slopes[1] + 64) >> 7));
}

static void split_row(const int16_t *row, int32_t width, int16_t *low, int16_t *high) {
    int32_t count = txc_octave_side(width, 1);
    for (int32_t x = 0; x < width; x += 2)
        low[x / 2] = mean_of(row[x] + row[txc_min(x + 1, width - 1)]);
    for (int32_t x = 0; x < width; x += 2)
        high[x / 2] = high_of(row[x], low, 1, x / 2, count);
}

/* Replace the workspace's octave by the next coarser, and write the bands that lead back. */
static void halve(const workspace *self, const txc_pyramid *layout, int octave, int plane) {
    int32_t height = txc_octave_side(layout->height, octave), pairs = txc_octave_side(height, 1);
    int32_t width = txc_octave_side(layout->width, octave);
    ptrdiff_t stride = txc_band_side(layout->width, octave);
    for (ptrdiff_t y = 0; y < pairs; y++) {
        const int16_t *even = self->octave + 2 * y * width;
        const int16_t *odd = 2 * y + 1 < height ? even + width : even;
        for (int32_t x = 0; x < width; x++)
            self->means[y * width + x] = mean_of(even[x] + odd[x]);
    }
    for (ptrdiff_t y = 0; y < pairs; y++) {
        for (int32_t x = 0; x < width; x++)
            self->high[x] =
                high_of(self->octave[2 * y * width + x], self->means + x, width, (int32_t)y, pairs);
        split_row(self->means + y * width, width, self->octave + y * txc_octave_side(width, 1),
                  txc_band(layout, octave, plane, 0) + y * stride);
        split_row(self->high, width, txc_band(layout, octave, plane, 1) + y * stride,
                  txc_band(layout, octave, plane, 2) + y * stride);
    }
}

void txc_analyse_base(const txc_target *base, txc_filters *filters, txc_arena arena) {
    txc_pyramid *layout = &filters->layout;
    workspace self = take_workspace(layout, &arena);
    for (int plane = 0; plane < filters->planes; plane++) {
        read_plane(base, filters, plane, self.octave);
        for (int octave = 0; octave < layout->levels; octave++)
            halve(&self, layout, octave, plane);
        layout->means[plane] = self.octave[0];
    }
}
