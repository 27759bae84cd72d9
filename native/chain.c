/* The public calls for mip chains. Each level takes two steps: one tile looks at all of it, and
 * then each band of its rows is written out, and averaged into the next level. */
#include "blocks.h"
#include "mipmaps.h"

#define BAND_ROWS 32

/* The start of the caller's memory. The means of the odd levels follow, and then the even ones'. */
typedef struct chain_state {
    txc_mipmaps mipmaps;
    txc_compressor compressor;
} chain_state;

static uint64_t bytes_of_means(const txc_chain *chain, int level) {
    const txc_level *own = &chain->levels[level];
    return level < chain->level_count ? (uint64_t)own->width * own->height * 4 * sizeof(float) : 0;
}

txc_status txc_measure_chain(const txc_texture *texture, txc_chain *chain) {
    if (!texture || !chain || !texture->width || !texture->height || texture->level_count < 0 ||
        (unsigned)texture->format > TXC_FORMAT_ASTC || (unsigned)texture->role > TXC_ROLE_DATA ||
        !(texture->alpha_test <= 1))
        return TXC_BAD_ARGUMENT;
    uint32_t width = texture->width, height = texture->height;
    if (width > 1U << (TXC_MOST_MIP_LEVELS - 1) || height > 1U << (TXC_MOST_MIP_LEVELS - 1) ||
        (uint64_t)width * height > (uint64_t)PTRDIFF_MAX / 8)
        return TXC_TOO_LARGE;
    TXC_FILL(chain, 0, sizeof *chain);
    do {
        txc_level *level = &chain->levels[chain->level_count++];
        level->width = width ? width : 1;
        level->height = height ? height : 1;
        level->offset = chain->size;
        level->size = texture->format ? txc_block_size(texture->format) * ((level->width + 3) / 4) *
                                            ((level->height + 3) / 4)
                                      : (size_t)4 * level->width * level->height;
        chain->size += level->size;
        width /= 2;
        height /= 2;
    } while ((width || height) && chain->level_count != texture->level_count);
    chain->step_count = 2 * chain->level_count;
    chain->memory = sizeof(chain_state) + TXC_ALIGNMENT +
                    (size_t)(bytes_of_means(chain, 1) + bytes_of_means(chain, 2));
    return TXC_OK;
}

static size_t tiles_of_step(const txc_chain *chain, int step) {
    if (step < 0 || step >= chain->step_count)
        return 0;
    return step % 2 ? (chain->levels[step / 2].height + BAND_ROWS - 1) / BAND_ROWS : 1;
}

size_t txc_chain_tile_count(const txc_texture *texture, int step) {
    txc_chain chain;
    return txc_measure_chain(texture, &chain) ? 0 : tiles_of_step(&chain, step);
}

static txc_mip mip_of(const txc_texture *texture, const txc_chain *chain, chain_state *state,
                      int index) {
    uint8_t *means = (uint8_t *)(state + 1) + (index % 2 ? 0 : bytes_of_means(chain, 1));
    txc_mip mip = {index ? NULL : (const uint8_t *)texture->pixels, (float *)(void *)means,
                   (int32_t)chain->levels[index].width, (int32_t)chain->levels[index].height};
    return mip;
}

/* Write the rows from `top` to `bottom` of a level that begins at `out`. */
static void write_band(const chain_state *state, const txc_mip *level, int32_t top, int32_t bottom,
                       uint8_t *out) {
    txc_format format = state->compressor.format;
    size_t width = (size_t)level->width, size = txc_block_size(format);
    if (!format) {
        for (size_t y = (size_t)top; y < (size_t)bottom; y++)
            txc_read_mip(&state->mipmaps, level, y * width, level->width, out + 4 * y * width);
        return;
    }
    out += size * (size_t)(top / 4) * ((width + 3) / 4);
    for (int32_t y = top; y < bottom; y += 4)
        for (int32_t x = 0; x < level->width; x += 4 * TXC_LANES) {
            txc_ints rgba[TXC_TEXELS];
            int32_t count = txc_min(level->width - x, 4 * TXC_LANES), blocks = (count + 3) / 4;
            for (int row = 0; row < 4; row++) { /* The last texels repeat to fill the blocks. */
                uint8_t run[4 * TXC_LANES][4];
                size_t start = (size_t)txc_min(y + row, bottom - 1) * width + (size_t)x;
                txc_read_mip(&state->mipmaps, level, start, count, run[0]);
                for (int at = 0; at < 4 * TXC_LANES; at++) {
                    const uint8_t *own = run[txc_min(at, count - 1)];
                    TXC_LANE(rgba[4 * row + (at & 3)], at >> 2) =
                        (int32_t)(own[0] | own[1] << 8 | own[2] << 16 | (uint32_t)own[3] << 24);
                }
            }
            txc_write_blocks(&state->compressor, rgba, blocks, out);
            out += size * (size_t)blocks;
        }
}

txc_status txc_write_chain_tile(const txc_texture *texture, int step, size_t tile) {
    txc_chain chain;
    txc_status status = txc_measure_chain(texture, &chain);
    status = status ? status : txc_check_buffer(texture->out, texture->out_size, chain.size);
    status =
        status ? status : txc_check_buffer(texture->memory, texture->memory_size, chain.memory);
    if (status)
        return status;
    if (!texture->pixels || tile >= tiles_of_step(&chain, step))
        return TXC_BAD_ARGUMENT;
    chain_state *state = (chain_state *)(void *)txc_arena_in(texture->memory).start;
    int index = step / 2;
    txc_mip level = mip_of(texture, &chain, state, index);
    if (step == 0) {
        txc_begin_mipmaps(texture, &state->mipmaps);
        state->compressor.format = texture->format;
        state->compressor.tested = state->mipmaps.tested;
        state->compressor.cutoff = state->mipmaps.cutoff;
        txc_make_end_tables(state->compressor.tables);
    } else if (step % 2 == 0) {
        txc_cover_level(&state->mipmaps, &level);
    } else {
        int32_t top = (int32_t)tile * BAND_ROWS, bottom = top + BAND_ROWS;
        write_band(state, &level, top, txc_min(bottom, level.height),
                   (uint8_t *)texture->out + chain.levels[index].offset);
        if (index + 1 < chain.level_count) {
            txc_mip next = mip_of(texture, &chain, state, index + 1);
            for (int32_t y = top / 2; y < txc_min(bottom / 2, next.height); y++)
                txc_halve_row(&state->mipmaps, &level, &next, y);
        }
    }
    return TXC_OK;
}

txc_status txc_write_chain(const txc_texture *texture) {
    txc_status status = txc_write_chain_tile(texture, 0, 0);
    size_t count;
    for (int step = 1; !status && (count = txc_chain_tile_count(texture, step)) > 0; step++)
        for (size_t tile = 0; !status && tile < count; tile++)
            status = txc_write_chain_tile(texture, step, tile);
    return status;
}
