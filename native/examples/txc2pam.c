/* Decodes a stream to a Netpbm PAM file. docs/native.md says how to build it.
 *
 *     ./txc2pam IN.txc OUT.pam [HALVINGS [MAP]]
 *
 * MAP is the name of a material's map. Without one, all its maps' channels are written together.
 */
#include "files.h"

static const char *decode(const stream *from, const txc_view *view, image *out) {
    txc_target target;
    const char *error =
        message_of(txc_measure(&from->info, view, from->map, &out->width, &out->height));
    error = error ? error : make_room(from, out, &target);
    if (error)
        return error;
    size_t scratch_size = txc_scratch_size(from->decoder, view);
    void *scratch = allocate(scratch_size);
    error = scratch ? message_of(txc_decode(from->decoder, view, &target, 1, scratch, scratch_size))
                    : TOO_LARGE;
    free(scratch);
    return error;
}

int main(int count, char **arguments) {
    long long halvings = 0;
    if (count < 3 || count > 5 ||
        (count > 3 && !read_number(arguments[3], 0, TXC_MOST_HALVINGS, &halvings))) {
        (void)fputs("usage: txc2pam IN.txc OUT.pam [HALVINGS [MAP]], with 0 to 30 halvings\n",
                    stderr);
        return 1;
    }
    txc_view view = {(int)halvings, 0, 0, 0, 0};
    image decoded = {0, 0, 0, 0, 0, NULL};
    stream source;
    const char *error = open_file(arguments[1], count > 4 ? arguments[4] : NULL, &source);
    error = error ? error : decode(&source, &view, &decoded);
    close_stream(&source);
    return finish("txc2pam", arguments[1], arguments[2], error, &decoded);
}
