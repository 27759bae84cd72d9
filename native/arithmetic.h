/* The kernels, written once over the vector operations that kernels_plain.c defines in plain C.
 * Each path defines those operations, LANES, TARGET, PATH and KERNELS, and then includes this.
 */

#define KERNEL static TARGET
#define EACH_VECTOR(x, count) for (ptrdiff_t x = 0; (x) < (count); (x) += LANES)

/* Interpolate, by a share in 32768ths. */
OPERATION vec between(vec first, vec second, vec share) {
    return add(first, multiply_rounded(subtract_saturated(second, first), share));
}

/* Half the difference within a pair, as the means around it predict it. */
OPERATION vec slope(vec before2, vec before, vec after, vec after2) {
    return subtract(multiply_rounded(subtract_saturated(before, after), all(22 * 256)),
                    multiply_rounded(subtract_saturated(before2, after2), all(3 * 256)));
}

OPERATION vec slope_down(const int16_t *const *low, ptrdiff_t x) {
    return slope(load(low[0] + x), load(low[1] + x), load(low[3] + x), load(low[4] + x));
}

/* value * gain / 256, rounded and saturated */
OPERATION vec gained(vec value, int16_t gain) {
    return narrow(dot(wide_all(128), zip(value, all(0)), weights_of(gain, 0)), 8);
}

/* `start` plus the products of a row of a matrix and a column of values. */
OPERATION wide products(int32_t start, const pair *values, const int16_t *row, int pairs) {
    wide sum = wide_all(start);
    TXC_UNROLL
    for (ptrdiff_t k = 0; k < pairs; k++)
        sum = dot(sum, values[k], weights_at(row + 2 * k));
    return sum;
}

OPERATION void load_pairs(pair *out, const int16_t *stack, ptrdiff_t stride, int pairs) {
    TXC_UNROLL
    for (ptrdiff_t k = 0; k < pairs; k++)
        out[k] = zip(load(stack + 2 * k * stride), load(stack + (2 * k + 1) * stride));
}

/* ---- Wavelets and interpolation ---- */

KERNEL void gather(int16_t *out, const int16_t *row, const txc_run *runs, int run_count) {
    for (int k = 0; k < run_count; k++) {
        txc_run run = runs[k];
        EACH_VECTOR (x, run.count)
            store(out + x, load(row + run.from + x));
        out += run.count;
    }
}

KERNEL void merge_across(int16_t *out, const int16_t *low, const int16_t *high, int32_t count) {
    EACH_VECTOR (x, count) {
        const int16_t *at = low + x;
        vec predicted = slope(load(at - 2), load(at - 1), load(at + 1), load(at + 2));
        vec half = add_saturated(predicted, load(high + x)), mean = load(at);
        store_pairs(out + 2 * x, add_saturated(mean, half), subtract_saturated(mean, half));
    }
}

KERNEL void merge_down(int16_t *even, int16_t *odd, const int16_t *const *low, const int16_t *high,
                       int32_t count) {
    const int16_t *const lows[5] = {low[0], low[1], low[2], low[3], low[4]};
    EACH_VECTOR (x, count) {
        vec half = add_saturated(slope_down(lows, x), load(high + x)), mean = load(lows[2] + x);
        store(even + x, add_saturated(mean, half));
        store(odd + x, subtract_saturated(mean, half));
    }
}

KERNEL void halve(int16_t *out, const int16_t *even, const int16_t *odd, int32_t count) {
    EACH_VECTOR (x, count) {
        wide sum = dot(wide_all(2), neighbours(even + 2 * x), weights_of(1, 1));
        store(out + x, narrow(dot(sum, neighbours(odd + 2 * x), weights_of(1, 1)), 2));
    }
}

KERNEL void add_finest(int16_t *const *out, const int16_t *const *rows, const int16_t *const *low,
                       int32_t count) {
    const int16_t *const lows[5] = {low[0], low[1], low[2], low[3], low[4]};
    const int16_t *even = rows[0], *odd = rows[1];
    int16_t *out_even = out[0], *out_odd = out[1];
    EACH_VECTOR (x, count) {
        vec half = slope_down(lows, x), mean = load(lows[2] + x);
        vec upper = subtract_saturated(load(even + x), add_saturated(mean, half));
        vec lower = subtract_saturated(load(odd + x), subtract_saturated(mean, half));
        store(out_even + x, add_saturated(load(out_even + x), upper));
        store(out_odd + x, add_saturated(load(out_odd + x), lower));
    }
}

KERNEL void add_row(int16_t *out, const int16_t *row, int32_t count) {
    EACH_VECTOR (x, count)
        store(out + x, add_saturated(load(out + x), load(row + x)));
}

#define QUARTER all(8192)

KERNEL void double_across(int16_t *out, const int16_t *row, int32_t count) {
    EACH_VECTOR (x, count) {
        vec centre = load(row + x);
        store_pairs(out + 2 * x, between(centre, load(row + x - 1), QUARTER),
                    between(centre, load(row + x + 1), QUARTER));
    }
}

/* ---- The pattern ---- */

/* The pixel of a cell's side before each phase. The share of the next one goes to `shares`. */
OPERATION wide locate(const uint32_t *columns, uint32_t row, int bits, int16_t *shares) {
    uint32_t from_middles = row - ((uint32_t)1 << (31 - bits));
    wide phase = wide_add(wide_load(columns), wide_all((int32_t)from_middles));
    wide place = wide_shift_down(phase, 25 - bits); /* in 128ths */
    store(shares, multiply(narrow(wide_and(place, wide_all(127)), 0), all(256)));
    return wide_shift_down(place, 7);
}

OPERATION vec between_neighbours(const int16_t *values, vec share) {
    pair both = neighbours(values);
    return between(narrow(dot(wide_all(0), both, weights_of(1, 0)), 0),
                   narrow(dot(wide_all(0), both, weights_of(0, 1)), 0), share);
}

KERNEL void sample(int16_t *out, ptrdiff_t stride, const txc_cell *cell, int planes,
                   const txc_sampler *sampler, const uint32_t *phases, int32_t count) {
    const txc_sampler rows = *sampler;
    int32_t height = (1 << cell->height_bits) + 1, width = (1 << cell->width_bits) + 1;
    EACH_VECTOR (x, count) {
        wide down = locate(rows.phases[0] + x, phases[0], cell->height_bits, rows.shares[0] + x);
        wide across = locate(rows.phases[1] + x, phases[1], cell->width_bits, rows.shares[1] + x);
        wide_store(rows.places + x, wide_add(wide_multiply(down, wide_all(width)), across));
    }
    for (int plane = 0; plane < planes; plane++, out += stride) {
        const int16_t *upper = cell->values + (ptrdiff_t)plane * height * width;
        const int16_t *lower = upper + width;
        for (ptrdiff_t x = 0; x < count; x++) {
            uint32_t place = rows.places[x];
            TXC_COPY(rows.corners[0] + 2 * x, upper + place, 2 * sizeof *upper);
            TXC_COPY(rows.corners[1] + 2 * x, lower + place, 2 * sizeof *lower);
        }
        EACH_VECTOR (x, count) {
            vec share = load(rows.shares[1] + x);
            store(out + x, between(between_neighbours(rows.corners[0] + 2 * x, share),
                                   between_neighbours(rows.corners[1] + 2 * x, share),
                                   load(rows.shares[0] + x)));
        }
    }
}

/* ---- The network ---- */

OPERATION wide folded(wide bits, int shift) { return wide_xor(bits, wide_shift_down(bits, shift)); }

/* Three planes of uniform noise, by a hash of each place's key. */
OPERATION void make_noises(vec *out, wide keys) {
    wide bits = wide_multiply(folded(keys, 15), wide_all(0x2C1B3C6D));
    bits = folded(wide_multiply(folded(bits, 12), wide_all(0x297A2D39)), 15);
    TXC_UNROLL
    for (int k = 0; k < TXC_NOISES; k++) {
        vec own = narrow(wide_and(wide_shift_down(bits, 10 * k), wide_all(1023)), 0);
        out[k] = subtract(multiply(own, all(4)), all(2046));
    }
}

/* The features that are summed at once: as many as the registers hold. */
#define GROUP 4

KERNEL void enter(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                  const txc_entry *entry, int32_t count) {
    const int16_t *nearest_row = entry->carried[0], *next_row = entry->carried[1];
    ptrdiff_t given = entry->input_count, columns = octave->inputs;
    vec values[TXC_MOST_INPUTS + 1];
    pair pairs[TXC_MOST_INPUTS / 2];
    values[given + TXC_NOISES + 1] = all(0);
    EACH_VECTOR (x, count) {
        for (ptrdiff_t k = 0; k < given; k++)
            values[k] = gained(load(entry->inputs[k] + x), entry->gains[k]);
        make_noises(values + given,
                    wide_add(wide_load(entry->column_keys + x), wide_all((int32_t)entry->row_key)));
        values[given + TXC_NOISES] = shift_down(larger(load(entry->amount + x), all(0)), 4);
        for (ptrdiff_t k = 0; k < columns / 2; k++)
            pairs[k] = zip(values[2 * k], values[2 * k + 1]);
        for (ptrdiff_t first = 0; first < width; first += GROUP) {
            const int16_t *matrix = octave->enter + first * columns;
            wide sums[GROUP];
            TXC_UNROLL
            for (int row = 0; row < GROUP; row++)
                sums[row] = wide_all(128);
            for (ptrdiff_t k = 0; k < columns / 2; k++) {
                TXC_UNROLL
                for (int row = 0; row < GROUP; row++)
                    sums[row] =
                        dot(sums[row], pairs[k], weights_at(matrix + row * columns + 2 * k));
            }
            TXC_UNROLL
            for (int row = 0; row < GROUP; row++) {
                ptrdiff_t at = (first + row) * stride + x;
                vec feature = narrow(sums[row], 8);
                if (nearest_row)
                    feature = add_saturated(
                        feature, between(load(nearest_row + at), load(next_row + at), QUARTER));
                store(out + at, feature);
            }
        }
    }
}

/* The 3x3 filter around a place of three rows, with its lanes shuffled. */
OPERATION vec spread(const int16_t *const *rows, ptrdiff_t at, const int16_t (*taps)[4]) {
    wide sum = filter_shuffled(wide_all(128), rows[0] + at, taps[0]);
    sum = filter_shuffled(sum, rows[1] + at, taps[1]);
    return narrow(filter_shuffled(sum, rows[2] + at, taps[2]), 8);
}

/* The next three take a constant width, so that a pixel's features stay in registers. */
OPERATION void block_of(int16_t *out, ptrdiff_t stride, int width, const txc_block *block,
                        const int16_t *const *given, int32_t count) {
    const int16_t *const rows[3] = {given[0], given[1], given[2]};
    EACH_VECTOR (x, count) {
        pair pairs[TXC_WIDE / 2];
        TXC_UNROLL
        for (ptrdiff_t k = 0; k < width; k += 2)
            pairs[k / 2] = zip(spread(rows, k * stride + x, block->spread[k]),
                               spread(rows, (k + 1) * stride + x, block->spread[k + 1]));
        for (ptrdiff_t k = 0, at = x; k < width; k++, at += stride) {
            vec value =
                narrow(products(block->starts[k][0], pairs, block->mix[k][0], width / 2), 8);
            vec gate = narrow(products(block->starts[k][1], pairs, block->mix[k][1], width / 2), 3);
            vec change = unshuffled(multiply_rounded(value, larger(gate, all(-32767))));
            store(out + at, add_saturated(load(rows[1] + at), change));
        }
    }
}

OPERATION void carry_of(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                        const int16_t *features, int32_t count) {
    EACH_VECTOR (x, count) {
        pair pairs[TXC_WIDE / 2];
        load_pairs(pairs, features + x, stride, width / 2);
        for (ptrdiff_t k = 0; k < width; k++)
            store(out + k * stride + x,
                  narrow(products(128, pairs, octave->carry + k * width, width / 2), 8));
    }
}

OPERATION void leave_of(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                        const int16_t *features, const int16_t *amounts, const uint8_t *groups,
                        int planes, int32_t count) {
    EACH_VECTOR (x, count) {
        pair pairs[TXC_WIDE / 2];
        load_pairs(pairs, features + x, stride, width / 2);
        for (ptrdiff_t k = 0; k < planes; k++) {
            vec amount = larger(load(amounts + groups[k] * stride + x), all(0));
            vec strength = multiply_rounded(amount, amount);
            vec detail = narrow(products(128, pairs, octave->leave + k * width, width / 2), 8);
            store(out + k * stride + x,
                  gained(multiply_rounded(detail, strength), octave->detail_gains[k]));
        }
    }
}

/* A path may bring a block of its own, for a compiler that needs the work in another order. */
#ifndef BLOCK_OF
#define BLOCK_OF block_of
#endif

KERNEL void block(int16_t *out, ptrdiff_t stride, int width, const txc_block *weights,
                  const int16_t *const *rows, int32_t count) {
    if (width == TXC_NARROW)
        BLOCK_OF(out, stride, TXC_NARROW, weights, rows, count);
    else
        BLOCK_OF(out, stride, TXC_WIDE, weights, rows, count);
}

KERNEL void carry(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                  const int16_t *features, int32_t count) {
    if (width == TXC_NARROW)
        carry_of(out, stride, TXC_NARROW, octave, features, count);
    else
        carry_of(out, stride, TXC_WIDE, octave, features, count);
}

KERNEL void leave(int16_t *out, ptrdiff_t stride, int width, const txc_octave *octave,
                  const int16_t *features, const int16_t *amounts, const uint8_t *groups,
                  int planes, int32_t count) {
    if (width == TXC_NARROW)
        leave_of(out, stride, TXC_NARROW, octave, features, amounts, groups, planes, count);
    else
        leave_of(out, stride, TXC_WIDE, octave, features, amounts, groups, planes, count);
}

/* ---- From planes to samples ---- */

/* The z that completes a normal: the root, rounded down, of what x and y leave. */
OPERATION vec unit_z(vec x, vec y) {
    pair both_parts = zip(larger(x, all(-32767)), larger(y, all(-32767)));
    wide taken = dot_each(both_parts, both_parts);
    wide whole = wide_all(32767 * 32767), square = wide_subtract(whole, wide_smaller(taken, whole));
    wide root = wide_root(square);
    wide too_large = wide_shift_down(wide_subtract(square, wide_multiply(root, root)), 31);
    return narrow(wide_subtract(root, too_large), 0);
}

KERNEL void mix_fields(int16_t *out, ptrdiff_t stride, const txc_filters *filters,
                       const int16_t *planes, int32_t count) {
    ptrdiff_t pair_count = (filters->planes + 1) / 2, field_count = filters->field_count;
    EACH_VECTOR (x, count) {
        pair pairs[TXC_MOST_FIELDS / 2];
        for (ptrdiff_t k = 0; k < pair_count; k++)
            load_pairs(pairs + k, planes + 2 * k * stride + x, stride, 1);
        int16_t *at = out + x;
        for (ptrdiff_t index = 0; index < field_count; index++, at += stride) {
            const txc_field *field = &filters->fields[index];
            if (field->unit_z) {
                store(at, unit_z(load(at - 2 * stride), load(at - stride)));
                continue;
            }
            wide sum = wide_all(1 << field->shift >> 1);
            for (ptrdiff_t k = 0; k < pair_count; k++)
                sum = dot(sum, pairs[k], weights_at(field->mixing + 2 * k));
            store(at, narrow(wide_add(wide_divide(sum, field->shift), wide_all(field->offset)), 0));
        }
    }
}

/* |a - b| - 32768 */
OPERATION vec apart(vec a, int16_t b) {
    return subtract(subtract(larger(a, all(b)), smaller(a, all(b))), all(-32768));
}

KERNEL void nearest(int16_t *out, ptrdiff_t stride, const txc_palette *palette,
                    const int16_t *fields, int32_t count) {
    /* A distance is in 32nds, with the colour's index below. Of two or four channels the last is
     * alpha, which counts 16 times. */
    static const int16_t by_channels[4][4] = {
        {32, 0, 0, 0}, {32, 512, 0, 0}, {32, 32, 32, 0}, {32, 32, 32, 512}};
    int channels = palette->channels;
    const int16_t *factors = by_channels[channels - 1];
    EACH_VECTOR (x, count) {
        vec own[4];
        TXC_UNROLL
        for (int k = 0; k < 4; k++)
            own[k] = load(fields + txc_min(k, channels - 1) * stride + x);
        wide least = wide_all(INT32_MAX);
        for (int index = 0; index < palette->count; index++) {
            const int16_t *colour = palette->colours[index];
            pair first = zip(apart(own[0], colour[0]), apart(own[1], colour[1]));
            wide distance = dot(wide_all(index), first, weights_at(factors));
            if (channels > 2)
                distance = dot(distance, zip(apart(own[2], colour[2]), apart(own[3], colour[3])),
                               weights_at(factors + 2));
            least = wide_smaller(least, distance);
        }
        store(out + x, narrow(wide_and(least, wide_all(TXC_MOST_COLOURS - 1)), 0));
    }
}

KERNEL void convert(int16_t *out, const int16_t *row, txc_conversion conversion, int32_t count) {
    vec flip = all(conversion.inverted ? -1 : 0), sign = all(-32768);
    vec factor = all((int16_t)conversion.factor);
    EACH_VECTOR (x, count) {
        vec value = exclusive_or(load(row + x), flip);
        if (conversion.bits == 8) { /* (code + 128) / 257 */
            value = exclusive_or(add_saturated(value, all(128)), sign);
            value = shift_down(subtract(value, shift_down(value, 8)), 8);
        } else {
            value = exclusive_or(value, sign);
            if (conversion.bits == 1)
                value = shift_down(value, 15);
        }
        store(out + x, multiply(value, factor));
    }
}

KERNEL void join_bytes(int16_t *out, const int16_t *low, const int16_t *high, int32_t count) {
    EACH_VECTOR (x, count)
        store(out + x, add(load(low + x), multiply(load(high + x), all(256))));
}

KERNEL void interleave(int16_t *out, const int16_t *even, const int16_t *odd, int32_t count) {
    EACH_VECTOR (x, count)
        store_pairs(out + 2 * x, load(even + x), load(odd + x));
}

/* ---- Surfaces ---- */

/* The share of a patch past a cut, in 128ths. The distance is in 128ths of a texel. */
OPERATION vec share_past(wide distance, int bits) {
    vec share = add_saturated(narrow(wide_divide(distance, bits), 0), all(64));
    return smaller(larger(share, all(0)), all(128));
}

OPERATION vec part_of(vec whole, vec share) {
    return multiply_rounded(multiply(whole, share), all(256));
}

/* The four patches' weights, from the shares past the cuts at the top, bottom, left and right. */
OPERATION void weigh_patches(vec *out, const vec *past) {
    vec lower = add(past[2], part_of(subtract(past[3], past[2]), past[0]));
    vec upper = subtract(all(128), lower);
    out[1] = part_of(upper, past[0]);
    out[0] = subtract(upper, out[1]);
    out[3] = part_of(lower, past[1]);
    out[2] = subtract(lower, out[3]);
}

KERNEL void blend(int16_t *out, ptrdiff_t stride, const txc_blend *row, int32_t count) {
    EACH_VECTOR (x, count) {
        vec sharp[4], ramps[4], of_pixels[4], of_means[4];
        pair factors[4];
        TXC_UNROLL
        for (int k = 0; k < 4; k++) {
            wide along = wide_load((const uint32_t *)row->along[k] + x);
            wide across = wide_all(row->across[k]);
            wide distance = k < 2 ? wide_subtract(along, across) : wide_subtract(across, along);
            vec levelling = all(*row->levelling[k]);
            if (k >= 2)
                levelling = load(row->levelling[k] + x);
            sharp[k] = share_past(distance, row->blend_bits[k < 2]);
            ramps[k] = subtract(share_past(distance, row->ramp_bits[k < 2]), sharp[k]);
            ramps[k] = add(sharp[k], part_of(ramps[k], levelling));
        }
        weigh_patches(of_pixels, sharp);
        weigh_patches(of_means, ramps);
        TXC_UNROLL
        for (int k = 0; k < 4; k++)
            factors[k] = zip(of_pixels[k], subtract(of_means[k], of_pixels[k]));
        for (ptrdiff_t plane = 0; plane < row->planes; plane++) {
            wide sum = wide_all(64);
            ptrdiff_t at = plane * row->stride + x;
            TXC_UNROLL
            for (int k = 0; k < 4; k++) {
                const txc_patch_row *patch = &row->patches[k];
                vec mean = all(0);
                if (!patch->pixels)
                    continue;
                if (row->levelled[plane]) {
                    pair means = zip(load(patch->means[0] + at), load(patch->means[1] + at));
                    mean = narrow(dot(wide_all(0), means, weights_at(patch->shares)), 7);
                }
                sum = wide_add(sum, dot_each(zip(load(patch->pixels + at), mean), factors[k]));
            }
            store(out + plane * stride + x, narrow(sum, 7));
        }
    }
}

const txc_kernels KERNELS = {PATH,       gather,     merge_across,  merge_down, halve,
                             add_finest, add_row,    double_across, sample,     enter,
                             block,      carry,      leave,         mix_fields, nearest,
                             convert,    join_bytes, interleave,    blend};
