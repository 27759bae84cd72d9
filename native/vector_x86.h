/* The vector operations of kernels_plain.c for x86, at any width.
 *
 * The file that includes this defines `vec` and `halves`; V and V_BITS, which name an intrinsic of
 * its width; multiply_add; repeated; and in_order and in_lanes. Unpacking and packing work within
 * each 128 bits, so `wide` and `pair` hold their lanes in that order, and those two convert from
 * and to it.
 */

typedef halves wide;
typedef halves pair;
typedef vec weights;

OPERATION vec load(const int16_t *from) { return V_BITS(_loadu_)((const vec *)from); }
OPERATION void store(int16_t *to, vec a) { V_BITS(_storeu_)((vec *)to, a); }
OPERATION vec all(int16_t value) { return V(set1_epi16)(value); }
OPERATION vec add(vec a, vec b) { return V(add_epi16)(a, b); }
OPERATION vec subtract(vec a, vec b) { return V(sub_epi16)(a, b); }
OPERATION vec multiply(vec a, vec b) { return V(mullo_epi16)(a, b); }
OPERATION vec add_saturated(vec a, vec b) { return V(adds_epi16)(a, b); }
OPERATION vec subtract_saturated(vec a, vec b) { return V(subs_epi16)(a, b); }
OPERATION vec multiply_rounded(vec a, vec b) { return V(mulhrs_epi16)(a, b); }
OPERATION vec larger(vec a, vec b) { return V(max_epi16)(a, b); }
OPERATION vec smaller(vec a, vec b) { return V(min_epi16)(a, b); }
OPERATION vec exclusive_or(vec a, vec b) { return V_BITS(_xor_)(a, b); }
OPERATION vec shift_down(vec a, int bits) { return V(srli_epi16)(a, bits); }

OPERATION halves both(vec low, vec high) {
    halves result = {low, high};
    return result;
}
#define IN_BOTH(operation, a, b) both(operation((a).low, (b).low), operation((a).high, (b).high))

OPERATION pair zip(vec first, vec second) {
    return both(V(unpacklo_epi16)(first, second), V(unpackhi_epi16)(first, second));
}
OPERATION pair neighbours(const int16_t *from) {
    return in_lanes(both(load(from), load(from + LANES)));
}
OPERATION void store_halves(int16_t *to, halves a) {
    a = in_order(a);
    store(to, a.low);
    store(to + LANES, a.high);
}
OPERATION void store_pairs(int16_t *to, vec first, vec second) {
    store_halves(to, zip(first, second));
}
OPERATION weights weights_at(const int16_t *from) {
    int32_t two;
    TXC_COPY(&two, from, sizeof two);
    return V(set1_epi32)(two);
}
OPERATION weights weights_of(int16_t first, int16_t second) {
    return V(set1_epi32)((uint16_t)first + second * 65536);
}
OPERATION wide dot(wide sum, pair a, weights b) {
    return both(multiply_add(sum.low, a.low, b), multiply_add(sum.high, a.high, b));
}
/* Neighbours in memory are already pairs, so the even lanes go low and the odd ones high. */
OPERATION wide filter_shuffled(wide sum, const int16_t *at, const int16_t *taps) {
    vec centre = load(at);
    sum = dot(sum, both(load(at - 1), centre), weights_at(taps));
    return dot(sum, both(centre, load(at + 1)), weights_at(taps + 2));
}
OPERATION vec unshuffled(vec a) {
    __m128i order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return V(shuffle_epi8)(a, repeated(order));
}
OPERATION wide dot_each(pair a, pair b) { return IN_BOTH(V(madd_epi16), a, b); }

OPERATION wide wide_load(const uint32_t *from) { return neighbours((const int16_t *)from); }
OPERATION void wide_store(uint32_t *to, wide a) { store_halves((int16_t *)to, a); }
OPERATION wide wide_all(int32_t value) { return both(V(set1_epi32)(value), V(set1_epi32)(value)); }
OPERATION wide wide_add(wide a, wide b) { return IN_BOTH(V(add_epi32), a, b); }
OPERATION wide wide_subtract(wide a, wide b) { return IN_BOTH(V(sub_epi32), a, b); }
OPERATION wide wide_multiply(wide a, wide b) { return IN_BOTH(V(mullo_epi32), a, b); }
OPERATION wide wide_and(wide a, wide b) { return IN_BOTH(V_BITS(_and_), a, b); }
OPERATION wide wide_xor(wide a, wide b) { return IN_BOTH(V_BITS(_xor_), a, b); }
OPERATION wide wide_smaller(wide a, wide b) { return IN_BOTH(V(min_epi32), a, b); }
OPERATION wide wide_shift_down(wide a, int bits) {
    return both(V(srli_epi32)(a.low, bits), V(srli_epi32)(a.high, bits));
}
OPERATION wide wide_divide(wide a, int bits) {
    return both(V(srai_epi32)(a.low, bits), V(srai_epi32)(a.high, bits));
}
OPERATION vec narrow(wide a, int bits) {
    a = bits ? wide_divide(a, bits) : a;
    return V(packs_epi32)(a.low, a.high);
}
OPERATION vec nearest_root(vec a) {
    return V(cvttps_epi32)(V(add_ps)(V(sqrt_ps)(V(cvtepi32_ps)(a)), V(set1_ps)(0.5F)));
}
OPERATION wide wide_root(wide a) { return both(nearest_root(a.low), nearest_root(a.high)); }
