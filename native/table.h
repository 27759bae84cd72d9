/* A stream's table of maps, and where each of their channels comes from. */
#ifndef TXC_TABLE_H
#define TXC_TABLE_H

#include "container.h"
#include "parameters.h"

/* Fill the table, but for the memory and the wraps of its info. A texture gets one map. */
txc_status txc_read_table(const txc_stream *stream, txc_table *table);

#endif
