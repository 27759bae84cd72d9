/* Writes a window of a stream's endless surface as a Netpbm PAM file. docs/native.md says how to
 * build it.
 *
 *     ./txc_surface IN.txc OUT.pam SEED X Y WIDTH HEIGHT [HALVINGS [MAP]]
 *
 * The window is in pixels after the halvings. SEED, X and Y may be negative. MAP is the name of a
 * material's map. Without one, all its maps' channels are written together.
 */
#include <limits.h>

#include "files.h"

static const char *write_window(const stream *from, const txc_surface *surface,
                                const txc_surface_view *view, image *out) {
    txc_target target;
    const char *error =
        message_of(txc_measure_surface(surface, view, from->map, &out->width, &out->height));
    error = error ? error : make_room(from, out, &target);
    if (error)
        return error;
    size_t size = txc_surface_scratch_size(surface);
    void *scratch = allocate(size);
    error = scratch ? message_of(txc_decode_surface(surface, view, &target, 1, scratch, size))
                    : TOO_LARGE;
    free(scratch);
    return error;
}

static const char *decode(const stream *from, int halvings, const txc_surface_view *view,
                          image *out) {
    size_t size = 0;
    const txc_surface *surface = NULL;
    const char *error = message_of(txc_surface_memory(from->decoder, halvings, &size));
    if (error)
        return error;
    void *memory = allocate(size);
    error = memory ? message_of(txc_open_surface(from->decoder, halvings, memory, size, &surface))
                   : TOO_LARGE;
    error = error ? error : write_window(from, surface, view, out);
    free(memory);
    return error;
}

/* Whether a word is a whole number. A seed counts modulo 2^64, so any has a meaning. */
static int read_seed(const char *word, uint64_t *seed) {
    const char *first = word + (*word == '-'), *digit = first;
    for (*seed = 0; *digit >= '0' && *digit <= '9'; digit++)
        *seed = *seed * 10 + (uint64_t)(*digit - '0');
    *seed = *word == '-' ? 0 - *seed : *seed;
    return digit != first && !*digit;
}

int main(int count, char **arguments) {
    txc_surface_view view = {0, 0, 0, 0, 0, 0, 0};
    long long x = 0, y = 0, width = 0, height = 0, halvings = 0;
    if (count < 8 || count > 10 || !read_seed(arguments[3], &view.seed) ||
        !read_number(arguments[4], LLONG_MIN, LLONG_MAX, &x) ||
        !read_number(arguments[5], LLONG_MIN, LLONG_MAX, &y) ||
        !read_number(arguments[6], 1, 1 << 30, &width) ||
        !read_number(arguments[7], 1, 1 << 30, &height) ||
        (count > 8 && !read_number(arguments[8], 0, TXC_MOST_HALVINGS, &halvings))) {
        (void)fputs("usage: txc_surface IN.txc OUT.pam SEED X Y WIDTH HEIGHT [HALVINGS [MAP]], in "
                    "whole numbers, with sides from 1 to 2^30 and 0 to 30 halvings\n",
                    stderr);
        return 1;
    }
    view.x = x;
    view.y = y;
    view.width = (uint32_t)width;
    view.height = (uint32_t)height;
    image decoded = {0, 0, 0, 0, 0, NULL};
    stream source;
    const char *error = open_file(arguments[1], count > 9 ? arguments[9] : NULL, &source);
    error = error ? error : decode(&source, (int)halvings, &view, &decoded);
    close_stream(&source);
    return finish("txc_surface", arguments[1], arguments[2], error, &decoded);
}
