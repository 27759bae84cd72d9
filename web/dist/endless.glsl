// texcodec's endless surface, for GLSL ES 3.00 and GLSL 3.30, under the MIT licence.
// docs/endless.md is the guide, and docs/surface.md specifies the function.
//
//     TxcPlace place = txcLocate(atlas, numbers, view, uv, dFdx(uv), dFdy(uv));
//     vec4 colour = txcSample(colourMap, place, colourLevelled, true);
//     vec4 normal = txcSample(normalMap, place, normalLevelled, false);
//
// The plane is a grid of cells. Each shows a patch, which is the tile at some shift, and a cut runs
// between each two. Lengths are in texels of the source, and a pair is across and then down.

precision highp float;
precision highp int;
precision highp sampler2D;

// The atlas's numbers, in their order.
struct TxcNumbers {
    ivec4 startsAcross;  // where each cell of a period begins
    ivec4 startsDown;
    ivec4 sidesPeriods;
    ivec4 cellsLines;    // the cells of a period; the bits of the shift that a line of them shares
    ivec4 reachesBlends; // how far a cut strays, in its own rows; the bits of a blend's width
    ivec4 rampsWraps;    // the same bits for the means; whether the source tiles
    ivec4 octaves;       // of the cuts and of the means; the bits of a choice; the atlas's width
    ivec4 slots;         // the first cut of each axis; a slot's length; the slots in a row
};

struct TxcView {
    uint key;      // of the seed
    int halvings;  // with which the maps were decoded
    uvec2 periods; // how many whole periods from the plane's origin (0, 0) lies
};

// What a pixel shows of the four patches around it, row by row. It serves all maps.
struct TxcPlace {
    vec4 u;
    vec4 v;
    vec4 weights;
    vec4 meanWeights; // They sum to 0, and level the step in brightness at a cut.
    vec2 dx;
    vec2 dy;
    float meanWidth; // of a local mean, as a share of the tile's width
};

// The two cells between whose middles a pixel lies, along one axis.
struct TxcCells {
    uvec2 sites; // each one's index in its period
    uvec2 turns; // the number of that period
    vec2 inPeriod;
    vec2 inCell;
    vec2 widths; // over which patches are blended, and their means
};

TxcCells txcCells(float place, ivec4 firsts, int period, int count, uint periods, vec2 widths) {
    float span = float(period);
    vec4 starts = vec4(firsts);
    vec4 lengths = vec4(starts.yzw, starts.x + span) - starts;
    vec4 middles = starts + floor(0.5 * lengths);
    float turn = floor((place - middles.x) / span);
    float rest = place - turn * span;
    int site = min(int(dot(step(middles.yzw, vec3(rest)), vec3(1.0))), count - 1);
    int isLast = int(site == count - 1);
    int next = (site + 1) * (1 - isLast);
    TxcCells cells;
    cells.sites = uvec2(ivec2(site, next));
    cells.turns = uvec2(int(turn) + ivec2(0, isLast)) + periods;
    cells.inPeriod = rest - vec2(0.0, float(isLast) * span);
    cells.inCell = cells.inPeriod - vec2(starts[site], starts[next]);
    cells.widths = min(widths, vec2(min(lengths[site], lengths[next])));
    return cells;
}

uvec4 txcMixed(uvec4 value) {
    uvec4 once = (value ^ (value >> uvec4(15u))) * 0x2C1B3C6Du;
    uvec4 twice = (once ^ (once >> uvec4(12u))) * 0x297A2D39u;
    return twice ^ (twice >> uvec4(15u));
}

// Card number `place` of a deck of 2^bits, which `key` has shuffled.
uvec4 txcDealt(uvec4 key, uvec4 place, uvec4 bits) {
    uvec4 one = uvec4(1u);
    uvec4 mask = (one << bits) - one;
    uvec4 card = (place * (key | one) + (key >> uvec4(8u))) & mask;
    uvec4 spread = (card ^ (card >> uvec4(3u))) * ((key >> uvec4(16u)) | one);
    return (spread + (key >> uvec4(24u))) & mask;
}

// The shifts that the two columns of cells share, and the two rows.
uvec4 txcLines(uint key, TxcCells across, TxcCells down, uvec2 bits) {
    if (bits.x + bits.y == 0u) {
        return uvec4(0u);
    }
    uvec4 turns = uvec4(across.turns, down.turns);
    uvec4 decks = txcMixed(key + uvec4(17u, 17u, 16u, 16u));
    return txcDealt(txcMixed(decks + (turns >> bits.xxyy)), turns, bits.xxyy);
}

// Each cell's own choice among the patches that are left to it.
uvec4 txcChoices(TxcNumbers numbers, uint key, TxcCells across, TxcCells down) {
    uvec4 bits = uvec4(uint(numbers.octaves.z));
    uvec4 rowBits = bits >> uvec4(uint(numbers.cellsLines.z < 0));
    rowBits *= uint(numbers.cellsLines.w < 0);
    uvec4 columns = across.turns.xyxy;
    uvec4 rows = down.turns.xxyy;
    uvec4 decks = txcMixed(key + 4u * down.sites.xxyy + across.sites.xyxy);
    decks = txcMixed(txcMixed(decks + (rows >> rowBits)) + (columns >> (bits - rowBits)));
    uvec4 inDeck = rows & ((uvec4(1u) << rowBits) - 1u);
    return txcDealt(decks, (columns << rowBits) | inDeck, bits);
}

// The shares of the patch past a cut, and of its means. The pixel lies `past` the border of two
// cells, and so far `along` it. `reaches` are this axis's and the other's.
vec2 txcShares(sampler2D atlas, TxcNumbers numbers, uint slot, float past, float along,
               ivec2 reaches, vec2 widths) {
    float rowSide = float(1 << uint(numbers.octaves.x));
    vec2 cut = vec2(0.0, 1.0); // its place, and how much it is levelled
    if (reaches.x > 0 && abs(past) < float(reaches.x) * rowSide + 0.5 * widths.y) {
        vec2 slots = vec2(numbers.slots.zw);
        float y = floor((float(slot) + 0.5) / slots.y);
        float x = (float(slot) - y * slots.y) * slots.x;
        x += clamp(along / rowSide + float(reaches.y), 0.5, slots.x - 0.5);
        vec2 texel = textureLod(atlas, vec2(x, y + 0.5) / vec2(textureSize(atlas, 0)), 0.0).xy;
        cut = vec2((255.0 * texel.x - 128.0) * rowSide, min(texel.y * (255.0 / 128.0), 1.0));
    }
    vec2 shares = clamp(0.5 + (past - cut.x) / widths, vec2(0.0), vec2(1.0));
    return vec2(shares.x, shares.x + (shares.y - shares.x) * cut.y);
}

ivec2 txcShift(sampler2D atlas, TxcNumbers numbers, uint index) {
    float width = float(numbers.octaves.w);
    float y = floor((float(2u * index) + 0.5) / width);
    ivec2 at = ivec2(vec2(float(2u * index) - y * width, y));
    vec2 across = texelFetch(atlas, at, 0).xy;
    vec2 down = texelFetch(atlas, at + ivec2(1, 0), 0).xy;
    ivec4 bytes = ivec4(255.0 * vec4(across, down) + 0.5);
    return bytes.xz + 256 * ((bytes.yw ^ ivec2(128)) - 128);
}

// Where four patches show the tile, along one axis. At a halving, they move by its whole texels.
vec4 txcInTile(vec4 inPeriod, ivec4 shifts, uvec4 origins, int halvings, int side, int wraps) {
    int mask = (1 << uint(halvings)) - 1;
    int middle = (mask + 1) >> 1u;
    ivec4 rounding = middle - ((shifts - ivec4(origins) + middle) & ivec4(mask));
    vec4 places = (inPeriod + vec4(shifts + rounding)) / float(side);
    if (wraps == 0) {
        return 1.0 - abs(1.0 - 2.0 * fract(0.5 * places));
    }
    return fract(places);
}

// `uv` counts tiles, with v running down. `dx` and `dy` are its steps to the next pixels, and are
// zero in a vertex shader. The atlas is RG8 with linear filtering.
TxcPlace txcLocate(sampler2D atlas, TxcNumbers numbers, TxcView view, vec2 uv, vec2 dx, vec2 dy) {
    vec2 sides = vec2(numbers.sidesPeriods.xy);
    ivec2 periods = numbers.sidesPeriods.zw;
    ivec2 counts = numbers.cellsLines.xy;
    vec2 footprint = max(sides * sqrt(dx * dx + dy * dy), vec2(float(1 << uint(view.halvings))));
    vec2 blends = max(vec2(ivec2(1) << uvec2(numbers.reachesBlends.zw)), footprint);
    vec2 ramps = max(vec2(ivec2(1) << uvec2(numbers.rampsWraps.xy)), blends);
    TxcCells across = txcCells(uv.x * sides.x, numbers.startsAcross, periods.x, counts.x,
                               view.periods.x, vec2(blends.x, ramps.x));
    TxcCells down = txcCells(uv.y * sides.y, numbers.startsDown, periods.y, counts.y,
                             view.periods.y, vec2(blends.y, ramps.y));

    uvec2 lineBits = uvec2(max(numbers.cellsLines.zw, ivec2(0)));
    uvec2 lineCounts = uvec2(1u) << lineBits;
    uint choiceCount = 1u << uint(numbers.octaves.z);
    uvec4 lines = txcLines(view.key, across, down, lineBits);
    uvec4 choices = txcChoices(numbers, view.key, across, down);
    uvec4 patches = down.sites.xxyy * uint(counts.x) + across.sites.xyxy;
    patches = (patches * lineCounts.y + lines.zzww) * lineCounts.x + lines.xyxy;
    patches = patches * choiceCount + choices;

    // The cuts at the top, the bottom, the left and the right. Few pixels need all four.
    uvec4 slots = (patches.xzxy * lineCounts.xxyy + lines.yyww) * choiceCount + choices.ywzw;
    slots += uvec4(numbers.slots.xxyy);
    ivec2 reaches = numbers.reachesBlends.xy;
    vec2 past = vec2(across.inCell.y, down.inCell.y);
    vec2 top = txcShares(atlas, numbers, slots.x, past.x, down.inCell.x, reaches, across.widths);
    vec2 bottom = vec2(0.0);
    vec2 left = vec2(0.0);
    vec2 right = vec2(0.0);
    if (top.x + top.y < 2.0) {
        left = txcShares(atlas, numbers, slots.z, past.y, across.inCell.x, reaches.yx, down.widths);
    }
    if (top.x + top.y > 0.0) {
        right = txcShares(atlas, numbers, slots.w, past.y, past.x, reaches.yx, down.widths);
    }
    vec2 lower = left + (right - left) * top;
    if (lower.x + lower.y > 0.0) {
        bottom = txcShares(atlas, numbers, slots.y, past.x, past.y, reaches, across.widths);
    }
    vec4 upperPair = (1.0 - lower.xyxy) * vec4(1.0 - top, top);
    vec4 lowerPair = lower.xyxy * vec4(1.0 - bottom, bottom);

    TxcPlace place;
    place.weights = vec4(upperPair.xz, lowerPair.xz);
    place.meanWeights = vec4(upperPair.yw, lowerPair.yw) - place.weights;
    ivec4 shiftsAcross = ivec4(0);
    ivec4 shiftsDown = ivec4(0);
    for (int k = 0; k < 4; k++) {
        if (place.weights[k] > 0.0 || place.meanWeights[k] != 0.0) {
            ivec2 shift = txcShift(atlas, numbers, patches[k]);
            shiftsAcross[k] = shift.x;
            shiftsDown[k] = shift.y;
        }
    }
    place.u = txcInTile(across.inPeriod.xyxy, shiftsAcross, across.turns.xyxy * uint(periods.x),
                        view.halvings, numbers.sidesPeriods.x, numbers.rampsWraps.z);
    place.v = txcInTile(down.inPeriod.xxyy, shiftsDown, down.turns.xxyy * uint(periods.y),
                        view.halvings, numbers.sidesPeriods.y, numbers.rampsWraps.w);
    place.dx = dx;
    place.dy = dy;
    float meanSide = float(1 << uint(numbers.octaves.y));
    place.meanWidth = max(meanSide, max(footprint.x, footprint.y)) / sides.x;
    return place;
}

// The same for maps that lie bottom row first, and a `uv` whose v runs up.
TxcPlace txcLocateFlipped(sampler2D atlas, TxcNumbers numbers, TxcView view, vec2 uv, vec2 dx,
                          vec2 dy) {
    TxcPlace place = txcLocate(atlas, numbers, view, vec2(uv.x, 1.0 - uv.y), dx, dy);
    place.v = 1.0 - place.v;
    return place;
}

// The decoder blends code values, and the root of linear light is close to those.
vec4 txcAsCode(vec4 texel, bool isSrgb) {
    if (isSrgb) {
        return vec4(sqrt(texel.xyz), texel.w);
    }
    return texel;
}

// One map, which has mip levels. `levelled` has a bit for each channel, from red at 1.
// `isSrgb` says that the sampler turns sRGB into linear light.
vec4 txcSample(sampler2D map, TxcPlace place, int levelled, bool isSrgb) {
    vec4 channels = vec4((ivec4(levelled) >> uvec4(0u, 1u, 2u, 3u)) & ivec4(1));
    float level = log2(place.meanWidth * float(textureSize(map, 0).x));
    vec4 sum = vec4(0.0);
    for (int k = 0; k < 4; k++) {
        vec2 uv = vec2(place.u[k], place.v[k]);
        if (place.weights[k] > 0.0) {
            sum += place.weights[k] * txcAsCode(textureGrad(map, uv, place.dx, place.dy), isSrgb);
        }
        if (levelled != 0 && place.meanWeights[k] != 0.0) {
            sum += place.meanWeights[k] * channels * txcAsCode(textureLod(map, uv, level), isSrgb);
        }
    }
    sum = clamp(sum, vec4(0.0), vec4(1.0));
    if (isSrgb) {
        return vec4(sum.xyz * sum.xyz, sum.w);
    }
    return sum;
}
