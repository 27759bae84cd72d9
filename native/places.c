#include "places.h"

static txc_span span_of(int32_t start, int32_t end, int halo) {
    txc_span span = {start / 2 - halo, (end - 1) / 2 - start / 2 + 1 + 2 * halo};
    return span;
}

txc_places txc_coarser_places(txc_places *places, int halo) {
    txc_places coarser = {
        txc_octave_side(places->side, 1), 0, 0, places->wraps, 0, {{0, 0}, {0, 0}}};
    int32_t before_edge = txc_min(places->count, places->side - places->start);
    txc_span *spans = places->spans;
    spans[0] = span_of(places->start, places->start + before_edge, halo);
    places->span_count = 1;
    int32_t first = spans[0].first, end = first + spans[0].count;
    if (before_edge < places->count) {
        spans[places->span_count++] = span_of(0, places->count - before_edge, halo);
        end = coarser.side + spans[1].first + spans[1].count;
    }
    if (!places->wraps) {
        first = txc_max(first, 0);
        end = txc_min(end, coarser.side);
    }
    coarser.count = txc_min(end - first, coarser.side);
    coarser.start = coarser.count < coarser.side ? txc_wrapped(first, coarser.side) : 0;
    return coarser;
}

int txc_runs_for(txc_run *runs, const txc_places *places, const txc_places *coarser, int grown) {
    int count = 0;
    for (int k = 0; k < places->span_count; k++) {
        txc_span span = places->spans[k];
        for (int32_t place = span.first; place < span.first + span.count; place++) {
            int32_t from = txc_inside(coarser, place);
            from = grown ? txc_grown_at(coarser, from) : from;
            if (!count || from != runs[count - 1].from + runs[count - 1].count) {
                runs[count].from = from;
                runs[count++].count = 0;
            }
            runs[count - 1].count++;
        }
    }
    return count;
}
