/* Tries a few of a format's modes on a block, and packs the best. None of them has partitions.
 * The Khronos Data Format Specification defines the bits, under BPTC, RGTC and ASTC. */
#include "blocks.h"

/* ---- The values that ends can have ---- */

enum { ENDS_256, ENDS_128, ENDS_64, ENDS_32, ENDS_EVEN, ENDS_ODD, ENDS_192, ENDS_160, ENDS_48 };

/* A code has so many bits. In ASTC a digit of base 3 or 5 may stand above them, and its value then
 * needs the factor and the shift that the specification gives for that range. */
static const struct {
    uint8_t bits, base, factor, shift;
} END_CODES[TXC_END_TABLES] = {{8, 1, 0, 0}, {7, 1, 0, 0}, {6, 1, 0, 0}, {5, 1, 0, 0}, {7, 1, 0, 0},
                               {7, 1, 0, 0}, {6, 3, 5, 4}, {5, 5, 6, 3}, {4, 3, 22, 0}};

static int value_of_end(int kind, int code) {
    int bits = END_CODES[kind].bits;
    if (kind < ENDS_EVEN)
        return (code << bits | code) >> (2 * bits - 8);
    if (kind < ENDS_192)
        return 2 * code + kind - ENDS_EVEN;
    int upper = (code & ((1 << bits) - 1)) >> 1;
    int spread = upper << (10 - bits) | upper >> END_CODES[kind].shift;
    return (((code >> bits) * END_CODES[kind].factor + spread) >> 2) ^ (code & 1) * 255;
}

void txc_make_end_tables(txc_end_table *tables) {
    for (int kind = 0; kind < TXC_END_TABLES; kind++) {
        txc_end_table *self = &tables[kind];
        TXC_FILL(self->nearest, value_of_end(kind, 0), sizeof self->nearest);
        for (int code = 0; code < END_CODES[kind].base << END_CODES[kind].bits; code++) {
            int value = value_of_end(kind, code);
            self->codes[value] = (uint8_t)code;
            /* No two neighbours are more than 9 apart. */
            for (int half = txc_max(2 * value - 9, 0); half < txc_min(2 * value + 9, 512); half++)
                if (txc_abs(2 * half + 1 - 4 * value) <
                    txc_abs(2 * half + 1 - 4 * self->nearest[half]))
                    self->nearest[half] = (uint8_t)value;
        }
    }
}

/* ---- Modes ---- */

/* The kinds of block. */
enum { OPAQUE_COLOUR = 1, OPAQUE_GREY = 2, CLEAR_COLOUR = 4, CLEAR_GREY = 8, ANY_BLOCK = 15 };

typedef struct block_mode {
    uint8_t kinds;            /* for which it serves; 0 ends a list */
    uint8_t bits[2], ends[2]; /* of each line's indices, with 0 for no line; and its ends' table */
    /* BC7's bits up to the ends, with no rotation. ASTC's block mode and its mode of ends, which
     * fix the table: it is the largest for which bits are left. */
    uint32_t head;
} block_mode;

static const block_mode BC7_MODES[] = {
    {OPAQUE_COLOUR | OPAQUE_GREY, {4, 0}, {ENDS_ODD, 0}, 0x40},   /* mode 6 */
    {CLEAR_COLOUR | CLEAR_GREY, {4, 0}, {ENDS_EVEN, 0}, 0x40},    /* the same, with other p-bits */
    {ANY_BLOCK, {2, 2}, {ENDS_128, ENDS_256}, 0x20},              /* mode 5 */
    {ANY_BLOCK & ~OPAQUE_GREY, {2, 3}, {ENDS_32, ENDS_64}, 0x10}, /* mode 4 */
    {ANY_BLOCK & ~OPAQUE_GREY, {3, 2}, {ENDS_32, ENDS_64}, 0x90}, /* with its indices swapped */
    {0, {0, 0}, {0, 0}, 0}};
static const block_mode ASTC_MODES[] = {
    {OPAQUE_COLOUR, {4, 0}, {ENDS_192, 0}, 0x242 | 8 << 13},
    {OPAQUE_COLOUR, {3, 0}, {ENDS_256, 0}, 0x053 | 8 << 13},
    {OPAQUE_COLOUR, {2, 2}, {ENDS_160, ENDS_160}, 0x442 | 8 << 13},
    {OPAQUE_GREY, {5, 0}, {ENDS_256, 0}, 0x253},
    {CLEAR_COLOUR, {3, 0}, {ENDS_192, 0}, 0x053 | 12 << 13},
    {CLEAR_COLOUR, {2, 2}, {ENDS_48, ENDS_48}, 0x442 | 12 << 13},
    {CLEAR_GREY, {4, 0}, {ENDS_256, 0}, 0x242 | 4 << 13},
    {CLEAR_GREY, {2, 2}, {ENDS_256, ENDS_256}, 0x442 | 4 << 13},
    {0, {0, 0}, {0, 0}, 0}};

/* The blocks on one line, and on two. For the second, the channel `apart` and alpha change places.
 */
typedef struct block_fits {
    txc_lines lines[2];
    const block_mode *modes[2][TXC_LANES];
    int kinds[TXC_LANES], apart[TXC_LANES];
} block_fits;

/* The squared error of a block, for each squared step of its indices and of its ends. These were
 * tuned on the training textures, materials and models. */
#define INDEX_COST 0.35F
#define END_COST 0.3F

/* In each lane, choose the mode of so many lines whose rounding is likely to cost least, if that is
 * under `least`. `spreads` are the moments of the channels of each line. Returns whether any has.
 */
static int choose_modes(const txc_compressor *self, int lines, const txc_floats *spreads,
                        txc_floats least, block_fits *fits) {
    const block_mode *mode = self->format == TXC_FORMAT_ASTC ? ASTC_MODES : BC7_MODES;
    const block_mode **chosen = fits->modes[lines - 1];
    txc_lines *out = &fits->lines[lines - 1];
    int has_any = 0;
    for (; mode->kinds; mode++) {
        if (1 + (mode->bits[1] > 0) != lines)
            continue;
        txc_floats likely = {0};
        for (int line = 0; line < lines; line++) {
            int last = (1 << mode->bits[line]) - 1, kind = mode->ends[line];
            int codes = END_CODES[kind].base << END_CODES[kind].bits;
            likely += spreads[line] * (INDEX_COST / 16 / (float)(last * last)) +
                      END_COST * 65536 * (float)(3 - 2 * line) / (float)(codes * codes);
        }
        TXC_EACH_LANE (lane) {
            int suits =
                mode->kinds & fits->kinds[lane] && TXC_LANE(likely, lane) < TXC_LANE(least, lane);
            for (int line = 0; line < lines && (suits || !chosen[lane]); line++) {
                TXC_LANE(out->lasts[line], lane) = (float)((1 << mode->bits[line]) - 1);
                out->tables[line][lane] = &self->tables[mode->ends[line]];
            }
            if (suits) {
                TXC_LANE(least, lane) = TXC_LANE(likely, lane);
                chosen[lane] = mode;
                has_any = 1;
            }
        }
    }
    return has_any;
}

static txc_floats error_of_lines(const txc_lines *lines) {
    return lines->errors[0] + lines->errors[1] + lines->errors[2] + lines->errors[3];
}

/* Find the channel without which the others lie nearest to a line, and return about how near.
 * `spreads[0]` comes as the moments of all the channels. Both are left as those of a line. */
static txc_floats set_apart(const txc_texels *texels, block_fits *fits, txc_floats *spreads) {
    txc_floats whole = spreads[0], least = whole + 1e9F;
    for (int apart = 3; apart >= 0; apart--) {
        txc_floats minors = {0};
        for (int c = 0; c < 4; c++)
            for (int other = 0; other < c; other++)
                if (c != apart && other != apart)
                    minors += texels->moments[c][c] * texels->moments[other][other] -
                              texels->moments[c][other] * texels->moments[c][other];
        txc_floats own = texels->moments[apart][apart], off = minors / (16 * (whole - own) + 1);
        /* A channel that is all at 0 and 255, as a mask is, costs nothing to round. */
        txc_floats between = texels->sums[apart] * (255 * TXC_TEXELS - texels->sums[apart]) - own;
        TXC_EACH_LANE (lane) /* A grey stays grey. */
            if (TXC_LANE(off, lane) < TXC_LANE(least, lane) &&
                (apart == 3 || fits->kinds[lane] & (OPAQUE_COLOUR | CLEAR_COLOUR))) {
                TXC_LANE(least, lane) = TXC_LANE(off, lane);
                TXC_LANE(spreads[0], lane) = TXC_LANE(whole - own, lane);
                TXC_LANE(spreads[1], lane) = TXC_LANE(txc_lesser(own, between), lane);
                fits->apart[lane] = apart;
            }
    }
    return least;
}

/* Fit each block with one line, and with two if that may pay. Its second mode is null unless it
 * did. */
static void fit_best_modes(const txc_compressor *self, txc_texels *texels, block_fits *fits) {
    txc_floats colour = {0}, spreads[2] = {colour, colour};
    for (int c = 0; c < 4; c++) {
        txc_floats shift = texels->sums[c] - texels->sums[1];
        spreads[0] += texels->moments[c][c];
        if (c < 3) /* how far it is from green */
            colour += texels->moments[c][c] - 2 * texels->moments[c][1] + texels->moments[1][1] +
                      shift * shift;
    }
    int channels = 3;
    TXC_FILL(fits->modes, 0, sizeof fits->modes);
    TXC_EACH_LANE (lane) {
        int is_clear = TXC_LANE(texels->sums[3], lane) < 255 * TXC_TEXELS;
        fits->kinds[lane] = 1 << ((TXC_LANE(colour, lane) == 0) + 2 * is_clear);
        channels = is_clear ? 4 : channels;
        TXC_LANE(fits->lines[0].ends[3][0], lane) = TXC_LANE(fits->lines[0].ends[3][1], lane) = 255;
        TXC_LANE(fits->lines[0].errors[3], lane) = 0;
    }
    choose_modes(self, 1, spreads, colour + 1e9F, fits);
    txc_fit_line(texels, 0, channels, 0, &fits->lines[0]);

    txc_floats error = error_of_lines(&fits->lines[0]), off = set_apart(texels, fits, spreads);
    if (!choose_modes(self, 2, spreads, error - off, fits))
        return;
    TXC_EACH_LANE (lane) {
        int apart = fits->apart[lane];
        for (int at = 0; at < TXC_TEXELS; at++) {
            float alpha = TXC_LANE(texels->values[3][at], lane);
            TXC_LANE(texels->values[3][at], lane) = TXC_LANE(texels->values[apart][at], lane);
            TXC_LANE(texels->values[apart][at], lane) = alpha;
        }
        if ((self->tested >> apart ^ self->tested >> 3) & 1)
            texels->tested[lane] ^= 8 | 1 << apart;
    }
    txc_sum_texels(texels, 4);
    txc_fit_line(texels, 0, 3, 0, &fits->lines[1]);
    txc_fit_line(texels, 3, 4, 1, &fits->lines[1]);
    error -= error_of_lines(&fits->lines[1]);
    TXC_EACH_LANE (lane)
        if (TXC_LANE(error, lane) <= 0)
            fits->modes[1][lane] = NULL;
}

/* ---- Packing ---- */

/* One lane's block, and its bits from the lowest on. */
typedef struct block_bits {
    const txc_lines *lines;
    const block_mode *mode;
    int lane, apart;
    uint64_t words[2];
    int count;
} block_bits;

static void put_block_bits(block_bits *self, uint64_t bits, int count) {
    bits &= ~(uint64_t)0 >> 1 >> (63 - count);
    self->words[self->count >> 6 & 1] |= bits << (self->count & 63);
    if (self->count < 64)
        self->words[1] |= bits >> 1 >> (63 - self->count);
    self->count += count;
}

static int end_of_block(const block_bits *self, int c, int k) {
    return TXC_LANE(self->lines->ends[c][k], self->lane);
}

static int index_of_texel(const block_bits *self, int line, int at) {
    return TXC_LANE(self->lines->indices[line][at], self->lane);
}

static void pack_bc7(block_bits *self, const txc_end_table *tables) {
    const block_mode *mode = self->mode;
    int lines = mode->bits[1] ? 2 : 1, turned[2];
    for (int line = 0; line < lines; line++) /* A line's first index has no top bit. */
        turned[line] = index_of_texel(self, line, 0) >> (mode->bits[line] - 1);
    put_block_bits(self, mode->head | (uint32_t)(self->apart + 1) % 4 * 2 * (mode->head & 0x30),
                   6 + lines);
    for (int c = 0; c < 4; c++) {
        int line = c == 3 && lines > 1, bits = END_CODES[mode->ends[line]].bits;
        const uint8_t *codes = tables[mode->ends[line]].codes;
        put_block_bits(self,
                       codes[end_of_block(self, c, turned[line])] |
                           (uint32_t)codes[end_of_block(self, c, !turned[line])] << bits,
                       2 * bits);
    }
    put_block_bits(self, mode->ends[0] == ENDS_ODD ? 3 : 0, 4 - 2 * lines);
    for (int k = 0; k < lines; k++) {
        int line = lines > 1 && k != (mode->head > 0x80), bits = mode->bits[line];
        uint64_t word = 0, flips = 0 - (uint64_t)turned[line];
        for (int at = TXC_TEXELS - 1; at > 0; at--)
            word = word << bits | (uint64_t)index_of_texel(self, line, at);
        put_block_bits(self, (uint64_t)index_of_texel(self, line, 0) ^ flips, bits - 1);
        put_block_bits(self, word ^ flips, 15 * bits);
    }
}

/* Five digits of base 3 in 8 bits. */
static int joined_trits(const int *t) {
    int low = t[2] < 2    ? t[2] << 4 | t[1] << 2 | t[0]
              : t[1] == 2 ? 12 | t[0]
                          : t[1] << 4 | t[0] << 2 | 3;
    if (t[4] < 2)
        return t[4] << 7 | t[3] << 5 | low;
    return t[3] < 2 ? t[3] << 7 | 96 | low : (low >> 2) << 5 | 28 | (low & 3);
}

/* Three digits of base 5 in 7 bits. */
static int joined_quints(const int *q) {
    if (q[0] == 4 && q[1] == 4)
        return q[2] == 4 ? 7 : q[2] << 3 | 6;
    int low = q[1] == 4 ? q[0] << 3 | 5 : q[1] << 3 | q[0];
    return q[2] == 4 ? (~low & 6) << 4 | low | 6 : q[2] << 5 | low;
}

static void pack_astc(block_bits *self, const txc_end_table *tables) {
    const block_mode *mode = self->mode;
    int lines = mode->bits[1] ? 2 : 1, places[4] = {0, 1, 2, self->apart}, rise = 0;
    places[self->apart] = 3;
    for (int c = 0; c < 3; c++)
        rise += end_of_block(self, places[c], 1) - end_of_block(self, places[c], 0);
    int turned = rise < 0;                       /* Falling ends would mean blue contraction. */
    int channels = 0xF791 >> (mode->head >> 13); /* by the mode of ends: L, LA, RGB or RGBA */
    int bits = END_CODES[mode->ends[0]].bits, base = END_CODES[mode->ends[0]].base;
    int count = 0, codes[8], digits[10] = {0};
    for (int at = 0; at < 8; at++)
        if (channels >> at / 2 & 1) {
            codes[count] =
                tables[mode->ends[0]].codes[end_of_block(self, places[at / 2], at % 2 ^ turned)];
            digits[count] = codes[count] >> bits;
            count++;
        }
    put_block_bits(self, mode->head, 17);
    /* A code's bits are followed by so many of its group's joined digits, two bits to a count. */
    for (int at = 0, counts = 0, joined = 0; at < count; at++, counts >>= 2) {
        if (!counts && base > 1) {
            counts = base == 3 ? 0x19A : 0x2B;
            joined = base == 3 ? joined_trits(digits + at) : joined_quints(digits + at);
        }
        put_block_bits(self, (uint64_t)((codes[at] & ((1 << bits) - 1)) | joined << bits),
                       bits + (counts & 3));
        joined >>= counts & 3;
    }
    /* The indices run down from the top bit, and the second line's channel lies under them. */
    bits = mode->bits[0];
    self->count = 126 - TXC_TEXELS * lines * bits;
    put_block_bits(self, lines > 1 ? (uint64_t)self->apart : 0, 2);
    for (int at = TXC_TEXELS * lines - 1; at >= 0; at--) {
        int index = index_of_texel(self, at & (lines - 1), at >> (lines - 1));
        uint64_t mirrored = (0xF7B3D591E6A2C480U >> 4 * (index & 15) & 15) << 1 | (index > 15);
        put_block_bits(self, mirrored >> (5 - bits) ^ (uint64_t)-turned, bits);
    }
}

/* Channel 0 or 1, which lies on the line of that number. */
static void pack_bc4(block_bits *self, int c) {
    int rise = end_of_block(self, c, 1) - end_of_block(self, c, 0), turned = rise > 0;
    uint64_t word = 0;
    for (int at = TXC_TEXELS - 1; rise && at >= 0; at--) /* The two ends are numbered first. */
        word = word << 3 | (017654320U >> 3 * (index_of_texel(self, c, at) ^ 7 * turned) & 7);
    /* The greater end comes first, for a line of eight places. */
    self->words[c] = word << 16 | (uint64_t)(end_of_block(self, c, !turned) << 8 |
                                             end_of_block(self, c, turned));
}

void txc_write_blocks(const txc_compressor *self, const txc_ints *rgba, int count, uint8_t *out) {
    txc_texels texels;
    block_fits fits;
    int channels = self->format == TXC_FORMAT_BC4 ? 1 : self->format == TXC_FORMAT_BC5 ? 2 : 4;
    for (int c = 0; c < channels; c++)
        for (int at = 0; at < TXC_TEXELS; at++)
            texels.values[c][at] = txc_floats_of(rgba[at] >> 8 * c & 255);
    texels.cutoff = self->cutoff;
    texels.is_astc = self->format == TXC_FORMAT_ASTC;
    TXC_EACH_LANE (lane)
        texels.tested[lane] = self->tested;
    txc_sum_texels(&texels, channels);
    if (channels == 4)
        fit_best_modes(self, &texels, &fits);
    for (int c = 0; c < channels % 4; c++) {
        TXC_EACH_LANE (lane) {
            TXC_LANE(fits.lines[0].lasts[c], lane) = 7;
            fits.lines[0].tables[c][lane] = &self->tables[ENDS_256];
        }
        txc_fit_line(&texels, c, c + 1, c, fits.lines);
    }
    for (int lane = 0; lane < count; lane++) {
        block_bits block = {fits.lines, NULL, lane, 3, {0, 0}, 0};
        for (int c = 0; c < channels % 4; c++)
            pack_bc4(&block, c);
        if (channels == 4) {
            int has_two = fits.modes[1][lane] != NULL;
            block.lines += has_two;
            block.mode = fits.modes[has_two][lane];
            block.apart = has_two ? fits.apart[lane] : 3;
            if (texels.is_astc)
                pack_astc(&block, self->tables);
            else
                pack_bc7(&block, self->tables);
        }
        for (size_t at = 0; at < txc_block_size(self->format); at++)
            *out++ = (uint8_t)(block.words[at >> 3] >> 8 * (at & 7));
    }
}
