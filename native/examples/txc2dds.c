/* Writes a map's whole mip chain as a DDS file, in the BC format that suits the map.
 * docs/engines.md says how to build it.
 *
 *     ./txc2dds IN.txc OUT.dds [MAP]
 *
 * MAP is the name of a material's map. Without one, it is the first.
 */
#include "files.h"

enum { HEADER_WORDS = 37, HEADER_BYTES = 4 * HEADER_WORDS };

/* Decode the map to 8-bit RGBA. */
static const char *decode(const stream *from, const txc_map *map, void **pixels) {
    int is_float = map->type >= TXC_FLOAT16;
    if (map->channels > 4)
        return "blocks hold at most four channels; use txc2pam";
    uint64_t count = (uint64_t)map->width * map->height, size = count * (is_float ? 8 : 4);
    size_t scratch_size = txc_scratch_size(from->decoder, NULL);
    void *scratch = allocate(scratch_size);
    *pixels = allocate(size);
    txc_target target = {*pixels, (size_t)size, from->map, is_float ? 16 : 8, 1, 0, 0};
    const char *error =
        scratch && *pixels
            ? message_of(txc_decode(from->decoder, NULL, &target, 1, scratch, scratch_size))
            : TOO_LARGE;
    free(scratch);
    return error || !is_float ? error : message_of(txc_narrow(map, *pixels, (size_t)count));
}

/* With the second header of Direct3D 10, which names the format. */
static void put_header(const txc_texture *texture, const txc_chain *chain, unsigned char *out) {
    int is_srgb = texture->role == TXC_ROLE_COLOUR || texture->role == TXC_ROLE_EMISSION;
    uint32_t words[HEADER_WORDS] = {0x20534444, 124, 0xA1007}; /* "DDS ", its size, its fields */
    words[3] = texture->height;
    words[4] = texture->width;
    words[5] = (uint32_t)chain->levels[0].size;
    words[7] = (uint32_t)chain->level_count;
    words[19] = 32; /* The pixel format has so many bytes, and is the four letters "DX10". */
    words[20] = 4;
    words[21] = 0x30315844;
    words[27] = 0x401008; /* a texture with mip levels */
    words[32] = texture->format == TXC_FORMAT_BC4   ? 80
                : texture->format == TXC_FORMAT_BC5 ? 83
                                                    : 98 + (uint32_t)is_srgb;
    words[33] = 3; /* in two dimensions */
    words[35] = 1; /* one image */
    for (int at = 0; at < HEADER_BYTES; at++)
        out[at] = (unsigned char)(words[at / 4] >> 8 * (at % 4));
}

static const char *compress(const txc_map *map, const void *pixels, image *file) {
    txc_texture texture = {
        pixels, map->width, map->height, txc_bc_format(map), map->role, 0, 0, 0, NULL, 0, NULL, 0};
    txc_chain chain;
    const char *error = message_of(txc_measure_chain(&texture, &chain));
    if (error)
        return error;
    file->size = HEADER_BYTES + chain.size;
    file->pixels = (unsigned char *)allocate(file->size);
    if (!file->pixels)
        return TOO_LARGE;
    put_header(&texture, &chain, file->pixels);
    texture.out = file->pixels + HEADER_BYTES;
    texture.out_size = chain.size;
    texture.memory = allocate(texture.memory_size = chain.memory);
    error = texture.memory ? message_of(txc_write_chain(&texture)) : TOO_LARGE;
    free(texture.memory);
    return error;
}

int main(int count, char **arguments) {
    if (count < 3 || count > 4) {
        (void)fputs("usage: txc2dds IN.txc OUT.dds [MAP]\n", stderr);
        return 1;
    }
    image file = {0, 0, 0, 0, 0, NULL};
    void *pixels = NULL;
    stream source;
    const char *error = open_file(arguments[1], count > 3 ? arguments[3] : NULL, &source);
    source.map = source.map < 0 ? 0 : source.map;
    error = error ? error : decode(&source, &source.info.maps[source.map], &pixels);
    error = error ? error : compress(&source.info.maps[source.map], pixels, &file);
    free(pixels);
    close_stream(&source);
    return finish("txc2dds", arguments[1], arguments[2], error, &file);
}
