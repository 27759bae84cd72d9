#include "guide.h"

enum {
    SHADING = 16, /* the radius of the box whose mean is taken out of the first feature */
    LONGEST_TRAIL = 127,
    SUM_PLANES = 4
};

/* A walk along each line of the guide that runs along one axis. */
typedef struct walk {
    int32_t length, lines;
    ptrdiff_t step, line_step;
    int wraps;
} walk;

static walk walk_of(const txc_guide *guide, const txc_recipe *recipe, int axis) {
    walk self = {guide->sides[axis], guide->sides[1 - axis], axis ? 1 : guide->sides[1],
                 axis ? guide->sides[1] : 1, recipe->axes[axis].wraps};
    return self;
}

/* How far from the start of its line a place lies, which may be past its ends. */
TXC_INLINE ptrdiff_t stepped(const walk *self, int32_t place) {
    return txc_folded(place, self->length, self->wraps) * self->step;
}

uint64_t txc_guide_scratch(const txc_guide *guide) {
    return sizeof(int32_t) * SUM_PLANES * (uint64_t)guide->sides[0] * (uint64_t)guide->sides[1];
}

static void sum_along(int32_t *out, const int32_t *values, const walk *self, int radius) {
    for (int32_t line = 0; line < self->lines; line++) {
        const int32_t *from = values + line * self->line_step;
        int32_t sum = 0;
        for (int k = -radius; k < radius; k++)
            sum += from[stepped(self, k)];
        for (int32_t k = 0; k < self->length; k++) {
            sum += from[stepped(self, k + radius)];
            out[line * self->line_step + k * self->step] = sum;
            sum -= from[stepped(self, k - radius)];
        }
    }
}

/* Replace each value by the sum of the square around it. */
static void sum_boxes(int32_t *values, const walk *walks, int radius, int32_t *spare) {
    sum_along(spare, values, &walks[0], radius);
    sum_along(values, spare, &walks[1], radius);
}

static void mix_features(const txc_guide *guide, const txc_recipe *recipe,
                         const txc_picture *planes) {
    txc_guide_pixel *pixel = guide->pixels;
    for (int32_t y = 0; y < guide->sides[0]; y++)
        for (int32_t x = 0; x < guide->sides[1]; x++, pixel++)
            for (int k = 0; k < TXC_FEATURES; k++) {
                int32_t sum = 512;
                for (int plane = 0; plane < planes->planes; plane++)
                    sum += recipe->features[k][plane] * txc_row_of(planes, y, plane)[x];
                pixel->features[k] = (int8_t)txc_clamp(sum >> 10, -127, 127);
            }
}

static void add_edges(int32_t *edges, const txc_guide_pixel *pixels, const walk *self) {
    for (int32_t line = 0; line < self->lines; line++)
        for (int32_t k = 0; k < self->length; k++) {
            ptrdiff_t start = line * self->line_step;
            const int8_t *before = pixels[start + stepped(self, k - 1)].features;
            const int8_t *after = pixels[start + stepped(self, k + 1)].features;
            for (int feature = 0; feature < TXC_FEATURES; feature++)
                edges[start + k * self->step] += txc_abs(after[feature] - before[feature]);
        }
}

/* Set each pixel's `joint`, and put the same in the first of the planes of `sums`. */
static void find_joints(const txc_guide *guide, const int32_t *weights, const walk *walks,
                        int32_t *sums) {
    ptrdiff_t count = (ptrdiff_t)guide->sides[0] * guide->sides[1];
    int32_t *near = sums, *far = near + count, *edges = far + count, *spare = edges + count;
    for (ptrdiff_t at = 0; at < count; at++) {
        near[at] = far[at] = (int32_t)guide->pixels[at].features[0];
        edges[at] = 0;
    }
    if (weights[0]) {
        sum_boxes(near, walks, 1, spare);
        sum_boxes(far, walks, SHADING, spare);
    }
    if (weights[1]) {
        for (int axis = 0; axis < 2; axis++)
            add_edges(edges, guide->pixels, &walks[axis]);
        sum_boxes(edges, walks, 1, spare);
    }
    for (ptrdiff_t at = 0; at < count; at++) {
        int32_t ridge = near[at] - far[at] / ((2 * SHADING + 1) * (2 * SHADING + 1) / 9);
        int32_t likeness = ((weights[0] * ridge + weights[1] * edges[at]) >> 10) - weights[2];
        sums[at] = guide->pixels[at].joint = (uint8_t)txc_clamp(likeness, 0, TXC_FULL_JOINT);
    }
}

/* Whether a joint ends just before a place. `runs` are the sums of five along the other axis. */
TXC_INLINE int ends_at(const int32_t *runs, const walk *self, int32_t place) {
    return runs[stepped(self, place - 1)] >= 3 * TXC_FULL_JOINT &&
           runs[stepped(self, place)] < 3 * TXC_FULL_JOINT;
}

static void lay_trails(txc_guide_pixel *pixels, const int32_t *runs, const walk *self, int axis) {
    int32_t back = 1, ahead = 1;
    while (back < LONGEST_TRAIL && !ends_at(runs, self, -back))
        back++;
    while (ahead < LONGEST_TRAIL && !ends_at(runs, self, self->length - 1 + ahead))
        ahead++;
    for (int32_t k = 0; k < self->length; k++) {
        back = ends_at(runs, self, k) ? 0 : back;
        pixels[k * self->step].back[axis] = (uint8_t)txc_min(back++, LONGEST_TRAIL);
    }
    for (int32_t k = self->length - 1; k >= 0; k--) {
        pixels[k * self->step].ahead[axis] = (uint8_t)txc_min(ahead, LONGEST_TRAIL);
        ahead = pixels[k * self->step].back[axis] ? ahead + 1 : 1;
    }
}

static void mark_joints(txc_guide_pixel *pixels, const walk *self, int axis) {
    int32_t far = pixels[stepped(self, -2)].joint, near = pixels[stepped(self, -1)].joint;
    for (int32_t k = 0; k < self->length; k++) {
        txc_guide_pixel *pixel = pixels + k * self->step;
        int32_t own = pixel->joint, after = pixels[stepped(self, k + 1)].joint;
        pixel->ending[axis] = (uint8_t)txc_clamp(far + near - own, 0, TXC_FULL_JOINT);
        pixel->beginning[axis] = (uint8_t)txc_clamp(own + after - near, 0, TXC_FULL_JOINT);
        far = near;
        near = own;
    }
}

void txc_make_guide(const txc_guide *guide, const txc_recipe *recipe, const txc_picture *planes,
                    void *scratch) {
    walk walks[2] = {walk_of(guide, recipe, 0), walk_of(guide, recipe, 1)};
    int32_t *joints = (int32_t *)scratch;
    int32_t *runs = joints + (ptrdiff_t)guide->sides[0] * guide->sides[1];
    mix_features(guide, recipe, planes);
    find_joints(guide, recipe->joints, walks, joints);
    for (int axis = 0; axis < 2; axis++) {
        const walk *along = &walks[axis];
        int has_trails = recipe->axes[axis].oddness;
        if (has_trails)
            sum_along(runs, joints, &walks[1 - axis], 2);
        for (int32_t line = 0; line < along->lines; line++) {
            ptrdiff_t start = line * along->line_step;
            mark_joints(guide->pixels + start, along, axis);
            if (has_trails)
                lay_trails(guide->pixels + start, runs + start, along, axis);
        }
    }
}
