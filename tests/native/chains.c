/* Writes mip chains for the tests: chains < requests > replies. test_chains.py has the other end.
 *
 * Every buffer has exactly the size that is asked for, an odd address and dirty contents. A step's
 * tiles are taken backwards.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txc.h"

static unsigned char *allocate(size_t size) {
    unsigned char *bytes = (unsigned char *)malloc(size + 1);
    if (!bytes)
        abort();
    return (unsigned char *)memset(bytes, 0xA5, size + 1) + 1;
}

static void release(const void *bytes) { free((unsigned char *)bytes - 1); }

/* Each of these lacks one thing. */
static void check_refusals(const txc_texture *whole, const txc_chain *chain) {
    txc_texture others[5] = {*whole, *whole, *whole, *whole, *whole};
    others[0].out_size--;
    others[1].memory_size--;
    others[2].pixels = others[3].out = others[4].memory = NULL;
    for (int k = 0; k < 5; k++)
        if (txc_write_chain(&others[k]) != (k < 2 ? TXC_SMALL_BUFFER : TXC_BAD_ARGUMENT))
            abort();
    if (!txc_write_chain(NULL) || !txc_write_chain_tile(whole, chain->step_count, 0) ||
        !txc_write_chain_tile(whole, 1, txc_chain_tile_count(whole, 1)))
        abort();
}

int main(void) {
    for (double given[8]; fread(given, sizeof given, 1, stdin);) {
        size_t size = (size_t)given[7];
        unsigned char *pixels = allocate(size);
        txc_texture texture = {pixels,
                               (uint32_t)given[0],
                               (uint32_t)given[1],
                               (txc_format)given[2],
                               (txc_role)given[3],
                               (int)given[6],
                               (int)given[4],
                               given[5],
                               NULL,
                               0,
                               NULL,
                               0};
        txc_chain chain;
        int32_t status = (int32_t)txc_measure_chain(&texture, &chain);
        if (fread(pixels, 1, size, stdin) != size || !fwrite(&status, sizeof status, 1, stdout))
            abort();
        if (!status) {
            texture.out = allocate(texture.out_size = chain.size);
            texture.memory = allocate(texture.memory_size = chain.memory);
            check_refusals(&texture, &chain);
            for (int step = 0; step < chain.step_count; step++)
                for (size_t tile = txc_chain_tile_count(&texture, step); tile--;)
                    if (txc_write_chain_tile(&texture, step, tile))
                        abort();
            if (!fwrite(texture.out, chain.size, 1, stdout))
                abort();
            release(texture.out);
            release(texture.memory);
        }
        release(pixels);
    }
    return 0;
}
