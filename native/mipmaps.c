#include "mipmaps.h"

/* Of a transparent texel's colour, which then counts where nothing else is there. */
#define LEAST_WEIGHT 1e-7F
/* An alpha is a cut-out if half of it lies within so many code values of its two ends. */
#define NEAR_AN_END 25

/* ---- Curves, with no maths library ---- */

/* 1 / sqrt(square), to five digits: a guess from the exponent, and Newton's method. */
static float inverse_root(float square) {
    uint32_t bits;
    float root;
    TXC_COPY(&bits, &square, sizeof bits);
    bits = 0x5F375A86U - bits / 2;
    TXC_COPY(&root, &bits, sizeof bits);
    root *= 1.5F - 0.5F * square * root * root;
    return root * (1.5F - 0.5F * square * root * root);
}

static float light_of_srgb(float code) {
    if (code < 0.04045F * 255)
        return code / (12.92F * 255);
    float base = (code + 0.055F * 255) / (1.055F * 255), square = base * base, root = 1;
    for (int step = 0; step < 9; step++) /* towards the square's fifth root */
        root = 0.8F * root + 0.2F * square / (root * root * root * root);
    return square * root;
}

static void tabulate_srgb(uint8_t *codes) {
    for (int code = 0, at = 0; at <= TXC_LIGHT_STEPS; code++)
        for (float end = light_of_srgb((float)code + 0.5F) * TXC_LIGHT_STEPS;
             (float)at < end && at <= TXC_LIGHT_STEPS; at++)
            codes[at] = (uint8_t)code;
}

/* The nearest of the steps from 0 to `peak`, for a value that may lie a little outside 0..1. */
static int32_t nearest_step(float value, int32_t peak) {
    return txc_clamp((int32_t)(value * (float)peak + 0.5F), 0, peak);
}

static void to_unit_length(float *vector) {
    vector[2] += 1e-9F;
    float scale =
        inverse_root(vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2]);
    for (int c = 0; c < 3; c++)
        vector[c] *= scale;
}

static int is_colour_role(txc_role role) {
    return role == TXC_ROLE_COLOUR || role == TXC_ROLE_EMISSION;
}

txc_format txc_bc_format(const txc_map *map) {
    if (!map || is_colour_role(map->role))
        return TXC_FORMAT_BC7;
    if (map->channels == 1)
        return TXC_FORMAT_BC4;
    return map->role == TXC_ROLE_NORMAL && map->channels == 3 ? TXC_FORMAT_BC5 : TXC_FORMAT_BC7;
}

/* Black and white are those of Python's material/ranges.py. */
txc_status txc_narrow(const txc_map *map, void *pixels, size_t count) {
    uint8_t srgb[TXC_LIGHT_STEPS + 1], *bytes = (uint8_t *)pixels;
    if (!map || !pixels)
        return TXC_BAD_ARGUMENT;
    double black = 0, white = 1, least = map->span[0], most = map->span[1];
    if (least < -0.01 || most > 1.01) {
        if (map->role == TXC_ROLE_NORMAL) {
            black = -1;
        } else if ((map->role == TXC_ROLE_HEIGHT || map->role == TXC_ROLE_DATA) && least < most) {
            black = least;
            white = most;
        }
    }
    tabulate_srgb(srgb);
    for (size_t at = 0; at < 4 * count; at++) {
        uint16_t code;
        TXC_COPY(&code, bytes + 2 * at, sizeof code);
        double value = (least + (most - least) * code / 65535 - black) / (white - black);
        float unit = value > 1 || (at % 4 == 3 && map->channels % 2) ? 1
                     : value > 0                                     ? (float)value
                                                                     : 0;
        bytes[at] = at % 4 < 3 && map->linear && is_colour_role(map->role)
                        ? srgb[nearest_step(unit, TXC_LIGHT_STEPS)]
                        : (uint8_t)nearest_step(unit, 255);
    }
    return TXC_OK;
}

/* ---- The largest level ---- */

/* How many texels have at least this value in a channel. */
static size_t count_from(const txc_texture *texture, int channel, int least) {
    const uint8_t *values = (const uint8_t *)texture->pixels + channel;
    size_t count = 0;
    for (size_t at = (size_t)texture->width * texture->height; at--;)
        count += values[4 * at] >= least;
    return count;
}

void txc_begin_mipmaps(const txc_texture *texture, txc_mipmaps *self) {
    size_t area = (size_t)texture->width * texture->height;
    self->is_colour = is_colour_role(texture->role);
    self->is_weighted = self->is_colour && !texture->alpha_is_data;
    self->is_normal = texture->role == TXC_ROLE_NORMAL;
    self->is_planar = self->is_normal && !count_from(texture, 2, 1);
    for (int code = 0; code < 256; code++)
        self->linear[code] = self->is_colour   ? light_of_srgb((float)code)
                             : self->is_normal ? (float)code / 127.5F - 1
                                               : (float)code / 255;
    tabulate_srgb(self->srgb);

    self->alpha_test = texture->alpha_test > 0 ? (float)texture->alpha_test : 0.5F;
    for (self->cutoff = 1; (float)self->cutoff / 255 < self->alpha_test;)
        self->cutoff++;
    self->tested = 0;
    for (int c = 0; c < 4 && texture->alpha_test >= 0; c++) {
        if (texture->role != TXC_ROLE_OPACITY && !(c == 3 && self->is_weighted))
            continue;
        size_t low = area - count_from(texture, c, NEAR_AN_END + 1);
        size_t high = low ? count_from(texture, c, 255 - NEAR_AN_END) : 0;
        if (texture->alpha_test > 0 || (high && low + high >= area - area / 2)) {
            self->tested |= 1 << c;
            self->coverages[c].share = (double)count_from(texture, c, self->cutoff) / (double)area;
        }
    }
}

/* ---- Means ---- */

/* Add a share of one texel to a sum. */
TXC_INLINE void add_texel(const txc_mipmaps *self, const txc_mip *level, size_t at, float share,
                          float *sum) {
    float own[4];
    if (level->pixels) {
        const uint8_t *rgba = level->pixels + 4 * at;
        own[3] = (float)rgba[3] * (1.0F / 255);
        float weight = self->is_weighted ? own[3] + LEAST_WEIGHT : 1;
        own[0] = self->linear[rgba[0]] * weight;
        own[1] = self->linear[rgba[1]] * weight;
        own[2] = self->linear[rgba[2]] * weight;
        if (self->is_planar) {
            float rest = 1 - own[0] * own[0] - own[1] * own[1];
            own[2] = rest > 0 ? rest * inverse_root(rest) : 0;
        }
        if (self->is_normal)
            to_unit_length(own);
    } else {
        TXC_COPY(own, level->means + 4 * at, sizeof own);
    }
    for (int c = 0; c < 4; c++)
        sum[c] += share * own[c];
}

/* The shares of the texels from 2 * `at` on, along a side of so many, in one of half as many.
 * Returns their count: an odd side's are three. */
static int shares_of_half(int32_t side, int32_t at, float *shares) {
    int32_t half = side / 2;
    shares[0] = shares[1] = side > 1 ? 0.5F : 1;
    if (side % 2 == 0 || !half)
        return half ? 2 : 1;
    shares[0] = (float)(half - at) / (float)side;
    shares[1] = (float)half / (float)side;
    shares[2] = (float)(at + 1) / (float)side;
    return 3;
}

void txc_halve_row(const txc_mipmaps *self, const txc_mip *above, const txc_mip *level, int32_t y) {
    float down[3], across[3];
    int rows = shares_of_half(above->height, y, down);
    for (int32_t x = 0; x < level->width; x++) {
        float sum[4] = {0, 0, 0, 0};
        int columns = shares_of_half(above->width, x, across);
        for (int row = 0; row < rows; row++)
            for (int column = 0; column < columns; column++) {
                int32_t at = (2 * y + row) * above->width + 2 * x + column;
                add_texel(self, above, (size_t)at, down[row] * across[column], sum);
            }
        TXC_COPY(level->means + 4 * (size_t)(y * level->width + x), sum, sizeof sum);
    }
}

/* ---- Coverage ---- */

/* A texel's own number of 48 bits, in the order of the means. It parts equal ones at random. */
static uint64_t rank_of_mean(float mean, size_t at) {
    uint32_t mixed = (uint32_t)at * 0x2C1B3C6DU;
    mixed = (mixed ^ mixed >> 15) * 0x297A2D39U;
    return (uint64_t)nearest_step(mean, 65535) << 32 | (mixed ^ mixed >> 15);
}

/* The rank of the texel that has `below` others under it, found a byte at a time. With all of them
 * under it, that is past every rank. */
static uint64_t rank_above(const float *means, size_t area, size_t below) {
    uint64_t rank = 0;
    if (below == area)
        return (uint64_t)65535 << 32 | UINT32_MAX;
    for (int shift = 40; shift >= 0; shift -= 8) {
        uint32_t counts[256] = {0}, *count = counts;
        for (size_t at = 0; at < area; at++) {
            uint64_t byte = (rank_of_mean(means[4 * at], at) - rank) >> shift;
            if (byte < 256)
                counts[byte]++;
        }
        for (; below >= *count; rank += (uint64_t)1 << shift)
            below -= *count++;
    }
    return rank;
}

void txc_cover_level(txc_mipmaps *self, const txc_mip *level) {
    size_t area = (size_t)level->width * (size_t)level->height;
    for (int c = 0; c < 4; c++) {
        if (!(self->tested >> c & 1))
            continue;
        txc_coverage *own = &self->coverages[c];
        const float *means = level->means + c;
        size_t passing = (size_t)(own->share * (double)area + 0.5);
        own->least_rank = rank_above(means, area, area - passing) + !passing;
        /* The nearest to the cutoff that parts the two sides. */
        own->threshold = self->alpha_test;
        for (size_t at = 0; at < area; at++)
            if ((rank_of_mean(means[4 * at], at) >= own->least_rank) ==
                (means[4 * at] < own->threshold))
                own->threshold = means[4 * at];
    }
}

/* The code value of a mean, on the line from 0 through the cutoff to 1. */
static int32_t covered_code(const txc_mipmaps *self, const txc_coverage *coverage, float mean,
                            size_t at) {
    float threshold = coverage->threshold, test = self->alpha_test;
    threshold = threshold < 1e-6F ? 1e-6F : threshold > 1 - 1e-6F ? 1 - 1e-6F : threshold;
    int32_t code = nearest_step(mean < threshold ? mean * test / threshold
                                                 : 1 - (1 - mean) * (1 - test) / (1 - threshold),
                                255);
    return rank_of_mean(mean, at) >= coverage->least_rank ? txc_max(code, self->cutoff)
                                                          : txc_min(code, self->cutoff - 1);
}

void txc_read_mip(const txc_mipmaps *self, const txc_mip *level, size_t start, int32_t count,
                  uint8_t *rgba) {
    if (level->pixels) {
        TXC_COPY(rgba, level->pixels + 4 * start, 4 * (size_t)count);
        return;
    }
    for (size_t at = start; count--; at++, rgba += 4) {
        float own[4];
        TXC_COPY(own, level->means + 4 * at, sizeof own);
        if (self->is_normal) {
            to_unit_length(own);
            for (int c = 0; c < 3; c++)
                own[c] = (own[c] + 1) / 2;
        }
        float scale = self->is_weighted ? 1 / (own[3] + LEAST_WEIGHT) : 1;
        for (int c = 0; c < 4; c++)
            rgba[c] = c < 3 && self->is_colour
                          ? self->srgb[nearest_step(own[c] * scale, TXC_LIGHT_STEPS)]
                          : (uint8_t)nearest_step(own[c], 255);
        for (int c = 0; self->tested >> c; c++)
            if (self->tested >> c & 1)
                rgba[c] = (uint8_t)covered_code(self, &self->coverages[c], own[c], at);
    }
}
