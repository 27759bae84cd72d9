/* Fits a line to the texels of a block, in each lane. */
#include "lines.h"

#if defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define EACH_TEXEL(at)                                                                             \
    TXC_UNROLL                                                                                     \
    for (int32_t at = 0; (at) < TXC_TEXELS; (at)++)
#else
#define EACH_TEXEL(at) for (int32_t at = 0; (at) < TXC_TEXELS; (at)++)
#endif
#define EACH_CHANNEL(c) for (int32_t c = first; (c) < end; (c)++)

/* Formats space their places unevenly, by under a 64th of a line. Decoders round them in their own
 * ways, by fewer levels than this. */
#define SAFE_MARGIN 3
/* The error of a channel whose table has no end on one side of the cutoff. */
#define WRONG_SIDE 1e8F

static const txc_floats ZEROS = {0};

static txc_floats texel_dot(const txc_floats *first, const txc_floats *second) {
    txc_floats sums[2] = {ZEROS, ZEROS};
    for (int at = 0; at < TXC_TEXELS; at += 4) {
        sums[0] += first[at] * second[at] + first[at + 1] * second[at + 1];
        sums[1] += first[at + 2] * second[at + 2] + first[at + 3] * second[at + 3];
    }
    return sums[0] + sums[1];
}

static txc_floats texel_sum(const txc_floats *values) {
    txc_floats sum = ZEROS;
    for (int at = 0; at < TXC_TEXELS; at += 2)
        sum += values[at] + values[at + 1];
    return sum;
}

void txc_sum_texels(txc_texels *texels, int channels) {
    for (int c = 0; c < channels; c++) {
        texels->sums[c] = texel_sum(texels->values[c]);
        for (int other = 0; other <= c; other++)
            texels->moments[c][other] = texels->moments[other][c] =
                TXC_TEXELS * texel_dot(texels->values[c], texels->values[other]) -
                texels->sums[c] * texels->sums[other];
    }
}

/* Each texel's place along an axis. */
static void project_texels(const txc_texels *texels, int first, int end, const txc_floats *axis,
                           txc_floats *places) {
    EACH_TEXEL (at)
        places[at] = texels->values[first][at] * axis[first];
    for (int c = first + 1; c < end; c++) {
        txc_floats along = axis[c];
        EACH_TEXEL (at)
            places[at] += texels->values[c][at] * along;
    }
}

/* Where the indices run from `start` over `length`, find the nearest to each place. */
static void nearest_indices(const txc_texels *texels, txc_floats *places, txc_floats start,
                            txc_floats length, txc_floats last, txc_ints *indices) {
    txc_floats middle = start + 0.5F * length, scale = last / (length + 1e-9F);
    /* ASTC leaves a wider step in the middle, and so each half's are shorter. */
    for (int at = 0; texels->is_astc && at < TXC_TEXELS; at++) {
        txc_floats own = places[at], stop = start + length, least = length * 1e-3F;
        places[at] =
            txc_if_less(own, middle, txc_lesser(own + (own - start) * 0.03F, middle - least),
                        txc_greater(own + (own - stop) * 0.03F, middle + least));
    }
    EACH_TEXEL (at)
        indices[at] = txc_truncated(
            txc_lesser(txc_greater((places[at] - start) * scale + 0.5F, ZEROS), last));
}

/* The second end's share, in 64ths. BC rounds it to the nearest, and ASTC away from the middle. */
static void weigh_indices(const txc_texels *texels, const txc_ints *indices, txc_floats last,
                          txc_floats *weights) {
    txc_floats step = 63.999F / last, half = ZEROS + (texels->is_astc ? 0.0F : 0.5F);
    int32_t middle = texels->is_astc ? 32 : 64;
    EACH_TEXEL (at) {
        txc_ints weight = txc_truncated(txc_floats_of(indices[at]) * step + half);
        weights[at] = txc_floats_of(weight - ((middle - weight) >> 31));
    }
}

/* Put a tested channel's ends at its least and its greatest value, each on that value's side. Then
 * move each index towards the end on its texel's side, until it is safely there. */
static void keep_sides(const txc_texels *texels, int c, int line, int lane, txc_lines *out) {
    const uint8_t *nearest = out->tables[line][lane]->nearest;
    int values[TXC_TEXELS], ends[2] = {255, 0}, last = (int)TXC_LANE(out->lasts[line], lane);
    int falls = TXC_LANE(out->ends[c][1], lane) < TXC_LANE(out->ends[c][0], lane);
    for (int at = 0; at < TXC_TEXELS; at++) {
        values[at] = (int)TXC_LANE(texels->values[c][at], lane);
        ends[0] = txc_min(ends[0], values[at]);
        ends[1] = txc_max(ends[1], values[at]);
    }
    for (int k = 0; k < 2; k++) {
        int passes = ends[k] >= texels->cutoff, half = 2 * ends[k];
        while ((nearest[half] >= texels->cutoff) != passes && half != 511 * passes)
            half += passes ? 1 : -1;
        if ((nearest[half] >= texels->cutoff) != passes)
            TXC_LANE(out->errors[c], lane) = WRONG_SIDE;
        TXC_LANE(out->ends[c][k ^ falls], lane) = ends[k] = nearest[half];
    }
    for (int at = 0; ends[0] < texels->cutoff && ends[1] >= texels->cutoff && at < TXC_TEXELS;
         at++) {
        int passes = values[at] >= texels->cutoff;
        int index = TXC_LANE(out->indices[line][at], lane) ^ falls * last;
        for (; index != passes * last; index += passes ? 1 : -1) {
            int past = ends[0] + (ends[1] - ends[0]) * index / last - texels->cutoff;
            if ((passes ? past : ~past) >= SAFE_MARGIN + (ends[1] - ends[0]) / 64)
                break;
        }
        TXC_LANE(out->indices[line][at], lane) = index ^ falls * last;
    }
}

void txc_fit_line(const txc_texels *texels, int first, int end, int line, txc_lines *out) {
    txc_floats places[TXC_TEXELS], weights[TXC_TEXELS], axis[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
    txc_floats last = out->lasts[line], widest = ZEROS;
    txc_ints *indices = out->indices[line];

    /* The first axis is how each channel varies with the one that varies most. */
    EACH_CHANNEL (leader) {
        const txc_floats *moments = texels->moments[leader];
        EACH_CHANNEL (c)
            axis[c] = txc_if_less(widest, moments[leader], moments[c], axis[c]);
        widest = txc_greater(widest, moments[leader]);
    }
    project_texels(texels, first, end, axis, places);
    txc_floats start = places[0], stop = places[0];
    EACH_TEXEL (at) {
        start = txc_lesser(start, places[at]);
        stop = txc_greater(stop, places[at]);
    }
    nearest_indices(texels, places, start, stop - start, last, indices);
    weigh_indices(texels, indices, last, weights);

    /* The ends that suit those weights best, by least squares. Ties are rounded apart, so that a
     * flat block finds its value between them. BC7's coarse ends would cut into a short range, so
     * one that has indices to spare is widened. */
    txc_floats widening = ZEROS + (texels->is_astc || end - first == 1 ? 0.0F : 1.5F);
    txc_floats total = texel_sum(weights);
    txc_floats scale = 1 / (TXC_TEXELS * texel_dot(weights, weights) - total * total + 1e-3F);
    start = stop = ZEROS;
    EACH_CHANNEL (c) {
        txc_floats sum = texels->sums[c];
        txc_floats slope =
            scale * (TXC_TEXELS * texel_dot(texels->values[c], weights) - sum * total);
        txc_floats wider = txc_if_less(slope, ZEROS, -widening, widening);
        wider = txc_if_less(64 * 64 * slope * slope, last * last, wider, ZEROS) + 0.01F;
        txc_floats halves = (sum - slope * total) * (2.0F / TXC_TEXELS) - wider;
        for (int k = 0; k < 2; k++) {
            txc_ints own = txc_truncated(txc_lesser(txc_greater(halves, ZEROS), ZEROS + 511));
            TXC_EACH_LANE (lane)
                TXC_LANE(out->ends[c][k], lane) =
                    out->tables[line][lane]->nearest[TXC_LANE(own, lane)];
            halves += 2 * 64 * slope + 2 * wider;
        }
    }
    EACH_CHANNEL (c) {
        out->errors[c] = ZEROS;
        axis[c] = txc_floats_of(out->ends[c][1] - out->ends[c][0]);
        start += axis[c] * txc_floats_of(out->ends[c][0]);
        stop += axis[c] * txc_floats_of(out->ends[c][1]);
    }
    project_texels(texels, first, end, axis, places);
    nearest_indices(texels, places, start, stop - start, last, indices);
    TXC_EACH_LANE (lane)
        for (int c = first; texels->tested[lane] && c < end; c++)
            if (texels->tested[lane] >> c & 1)
                keep_sides(texels, c, line, lane, out);

    weigh_indices(texels, indices, last, weights);
    EACH_CHANNEL (c) {
        txc_floats error = ZEROS, from = txc_floats_of(out->ends[c][0]) + 0.5F;
        txc_floats step = txc_floats_of(out->ends[c][1] - out->ends[c][0]) * (1.0F / 64);
        EACH_TEXEL (at) {
            txc_floats miss =
                txc_floats_of(txc_truncated(from + step * weights[at])) - texels->values[c][at];
            error += miss * miss;
        }
        out->errors[c] += error;
    }
}
