/* The payloads of the `filters` model and of a detail layer. See docs/filters.md. */
#ifndef TXC_SYNTAX_H
#define TXC_SYNTAX_H

#include "kernels.h"
#include "rangecoder.h"

/* Read the fields up to the patterns' depths, on which the memory needed depends. */
txc_status txc_read_head(txc_coder *coder, const txc_info *info, int may_have_groups,
                         txc_filters *filters);

/* Give the weights, the bands and the cells their memory. */
void txc_place_body(txc_filters *filters, txc_arena *arena);

/* The end of the memory that txc_read_body uses in this arena. */
txc_arena txc_body_workspace(const txc_filters *filters, txc_arena arena);

/* Read all that follows the head. Nothing of `arena` is needed afterwards. */
txc_status txc_read_body(txc_coder *coder, txc_filters *filters, const txc_kernels *kernels,
                         txc_arena arena);

/* The same three steps for a detail layer. Its workspace also serves txc_analyse_base. */
txc_status txc_read_detail_head(txc_coder *coder, const txc_info *info, txc_filters *filters);
txc_arena txc_detail_workspace(const txc_filters *filters, txc_arena arena);
txc_status txc_read_detail_body(txc_coder *coder, txc_filters *filters, const txc_kernels *kernels,
                                txc_arena arena);

#endif
