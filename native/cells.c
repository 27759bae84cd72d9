#include "cells.h"

static uint32_t mixed(uint32_t value) {
    value = (value ^ value >> 15) * 0x2C1B3C6DU;
    value = (value ^ value >> 12) * 0x297A2D39U;
    return value ^ value >> 15;
}

uint32_t txc_seed_key(uint64_t seed) {
    return mixed(mixed((uint32_t)(seed >> 32) + 0x9E3779B1U) + (uint32_t)seed);
}

/* Card number `place` of a deck of 2^bits, which `key` has shuffled. */
static int32_t dealt(uint32_t key, uint32_t place, int bits) {
    uint32_t mask = (1U << bits) - 1, card = (place * (key | 1) + (key >> 8)) & mask;
    return (int32_t)(((card ^ card >> 3) * (key >> 16 | 1) + (key >> 24)) & mask);
}

txc_loop txc_whole_loop(const txc_axis *axis, int64_t length, int64_t pixels) {
    txc_loop loop = {axis->starts[0], length, pixels, 0};
    if (axis->repeats) {
        int64_t period = axis->period, repeats = axis->repeats;
        int64_t units = (2 * length * repeats + period) / (2 * period);
        int64_t closed = (2 * units * period + repeats) / (2 * repeats);
        if (10 * (closed > length ? closed - length : length - closed) <= length)
            loop.length = closed;
    }
    return loop;
}

static txc_line plain_line(const txc_axis *axis, int64_t number) {
    int64_t turn = txc_floor_divided(number, axis->cell_count), origin = turn * axis->period;
    int site = (int)(number - turn * axis->cell_count);
    txc_line line = {origin + axis->starts[site], origin + axis->starts[site + 1], origin,
                     (uint32_t)turn, site};
    return line;
}

static int64_t plain_number(const txc_axis *axis, int64_t place) {
    int64_t turn = txc_floor_divided(place - axis->starts[0], axis->period);
    int site = 0;
    while (place - turn * axis->period >= axis->starts[site + 1])
        site++;
    return turn * axis->cell_count + site;
}

/* The first cell of a loop, and how many it has. Under a quarter of one goes to its neighbour. */
static int64_t first_in_loop(const txc_axis *axis, const txc_loop *loop, int64_t *count) {
    int64_t end = loop->start + loop->length;
    int64_t first = plain_number(axis, loop->start), last = plain_number(axis, end - 1);
    txc_line head = plain_line(axis, first), tail = plain_line(axis, last);
    last -= last > first && 4 * (end - tail.begin) < tail.end - tail.begin;
    first += last > first && 4 * (head.end - loop->start) < head.end - head.begin;
    *count = last - first + 1;
    return first;
}

txc_line txc_line_of(const txc_axis *axis, const txc_loop *loop, int64_t number) {
    if (!loop->length)
        return plain_line(axis, number);
    int64_t count, first = first_in_loop(axis, loop, &count);
    int64_t lap = txc_floor_divided(number, count), index = number - lap * count;
    int64_t moved = lap * loop->length - loop->offset;
    txc_line line = plain_line(axis, first + index);
    line.begin = moved + (index ? line.begin : loop->start);
    line.end = moved + (index + 1 < count ? line.end : loop->start + loop->length);
    line.origin += moved;
    return line;
}

int64_t txc_nearest_cut(const txc_axis *axis, const txc_loop *loop, int64_t place) {
    int64_t number;
    if (loop->length) {
        int64_t count, first = first_in_loop(axis, loop, &count);
        int64_t lap = txc_floor_divided(place + loop->offset - loop->start, loop->length);
        int64_t index = plain_number(axis, place + loop->offset - lap * loop->length) - first;
        number = lap * count + (index < 0 ? 0 : index < count ? index : count - 1);
    } else {
        number = plain_number(axis, place);
    }
    txc_line line = txc_line_of(axis, loop, number);
    return number + (place >= txc_middle(&line));
}

int32_t txc_patch_of(const txc_recipe *recipe, uint32_t key, const txc_loop *loops,
                     const txc_line *row, const txc_line *column) {
    const txc_axis *axes = recipe->axes;
    int32_t patch = row->site * axes[1].cell_count + column->site;
    for (int k = 0; k < 2; k++) {
        const txc_line *line = k ? column : row;
        int bits = axes[k].line_bits;
        uint32_t deck = mixed(mixed(key + (uint32_t)(16 + k)) + (line->turn >> bits));
        int is_kept = axes[k].keeps_bands && loops[k].length == axes[k].period;
        patch = patch << bits | (is_kept ? 0 : dealt(deck, line->turn, bits));
    }
    int bits = recipe->choice_bits;
    int down = axes[0].is_shared ? 0 : axes[1].is_shared ? bits : bits / 2;
    uint32_t deck = mixed(key + (uint32_t)(4 * row->site + column->site));
    deck = mixed(mixed(deck + (row->turn >> down)) + (column->turn >> (bits - down)));
    return patch << bits |
           dealt(deck, column->turn << down | (row->turn & ((1U << down) - 1)), bits);
}
