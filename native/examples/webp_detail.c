/* Decodes a WebP with libwebp, adds its detail layer, and writes a Netpbm PAM file to standard
 * output. docs/native.md says how to build it.
 *
 *     ./webp_detail BASE.webp LAYER.txc > OUT.pam
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <webp/decode.h>

#include "txc.h"

typedef struct file {
    uint8_t *bytes;
    size_t size;
} file;

/* Each of these functions returns null, or what went wrong. */
static const char *read_file(const char *path, file *out) {
    FILE *opened = fopen(path, "rb");
    long size = opened && !fseek(opened, 0, SEEK_END) ? ftell(opened) : -1;
    out->bytes =
        size >= 0 && !fseek(opened, 0, SEEK_SET) ? (uint8_t *)malloc((size_t)size + 1) : NULL;
    out->size = out->bytes ? fread(out->bytes, 1, (size_t)size, opened) : 0;
    const char *error = out->bytes && !ferror(opened) ? NULL : strerror(errno);
    if (opened)
        (void)fclose(opened);
    return error;
}

static const char *add_detail(file layer, uint8_t *rgba, int width, int height) {
    txc_info info;
    txc_status status = txc_read_info(layer.bytes, layer.size, &info);
    if (status)
        return txc_message(status);
    if (info.width != (uint32_t)width || info.height != (uint32_t)height || info.channels != 3)
        return "it was not made for a colour picture of this size";
    void *memory = malloc(info.memory);
    if (!memory)
        return strerror(errno);
    /* A stride of four steps over the alpha, which stays as it is. */
    txc_target pixels = {rgba, (size_t)4 * info.width * info.height, 0, 8, 0, 4, 0};
    status = txc_add_detail(layer.bytes, layer.size, &pixels, 0, memory, info.memory);
    free(memory);
    return status ? txc_message(status) : NULL;
}

static const char *write_pam(const uint8_t *rgba, int width, int height) {
    int failed =
        printf("P7\nWIDTH %d\nHEIGHT %d\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n", width,
               height) < 0;
    failed |= fwrite(rgba, (size_t)4 * (size_t)width, (size_t)height, stdout) != (size_t)height;
    return failed || fflush(stdout) ? strerror(errno) : NULL;
}

int main(int count, char **arguments) {
    if (count != 3) {
        (void)fputs("usage: webp_detail BASE.webp LAYER.txc > OUT.pam\n", stderr);
        return 1;
    }
    file base = {NULL, 0}, layer = {NULL, 0};
    int width = 0, height = 0;
    const char *name = arguments[1], *error = read_file(name, &base);
    uint8_t *rgba = error ? NULL : WebPDecodeRGBA(base.bytes, base.size, &width, &height);
    if (rgba) {
        name = arguments[2];
        error = read_file(name, &layer);
        error = error ? error : add_detail(layer, rgba, width, height);
        if (!error) {
            name = "standard output";
            error = write_pam(rgba, width, height);
        }
    } else if (!error) {
        error = "libwebp cannot decode it";
    }
    if (error)
        (void)fprintf(stderr, "webp_detail: %s: %s\n", name, error);
    WebPFree(rgba);
    free(base.bytes);
    free(layer.bytes);
    return error ? 1 : 0;
}
