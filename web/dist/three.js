/*! texcodec, under the MIT licence. Built by tools/build.mjs. */

// src/three.ts
import { preload as preload3 } from "./texcodec.js";

// src/endless.ts
import { Object3D } from "three";

// src/numbers.ts
import { TexcodecError } from "./texcodec.js";
var LARGEST = 2 ** 31 - 1;
function refuse(message) {
  throw new TexcodecError("bad-argument", message);
}
function known(options, names) {
  const list = names.split(" ");
  for (const [name, value] of Object.entries(options)) {
    if (value !== void 0 && !list.includes(name)) {
      refuse(`there is no option ${JSON.stringify(name)}; the options are ${list.join(", ")}`);
    }
  }
}
function whole(name, value, least) {
  if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > LARGEST) {
    refuse(`${name} must be a whole number from ${least} to ${LARGEST}, not ${String(value)}`);
  }
  return value;
}

// src/endless.ts
import { seedKey as seedKey2 } from "./texcodec.js";

// src/shader/surfaces.ts
import {
  DataTexture,
  LinearFilter,
  NearestFilter,
  RepeatWrapping,
  RGFormat,
  SRGBColorSpace
} from "three";
import { seedKey } from "./texcodec.js";
var SLOTS = [
  "map",
  "alphaMap",
  "anisotropyMap",
  "aoMap",
  "bumpMap",
  "clearcoatMap",
  "clearcoatNormalMap",
  "clearcoatRoughnessMap",
  "diffuseRoughnessMap",
  "displacementMap",
  "emissiveMap",
  "iridescenceMap",
  "iridescenceThicknessMap",
  "lightMap",
  "metalnessMap",
  "normalMap",
  "roughnessMap",
  "sheenColorMap",
  "sheenRoughnessMap",
  "specularColorMap",
  "specularIntensityMap",
  "specularMap",
  "thicknessMap",
  "transmissionMap"
];
var settingsOf = (material) => material?.userData.texcodec;
var [SIDES, PERIODS] = [8, 10];
var Surface = class {
  constructor(atlas, halvings = 0, seed = 0) {
    this.atlas = atlas;
    this.halvings = halvings;
    this.key = seedKey(seed);
    const texture = new DataTexture(atlas.data, atlas.width, atlas.height, RGFormat);
    texture.name = "texcodec atlas";
    texture.magFilter = texture.minFilter = LinearFilter;
    texture.wrapS = texture.wrapT = RepeatWrapping;
    texture.needsUpdate = true;
    this.texture = texture;
  }
  atlas;
  halvings;
  texture;
  key;
  /** The atlas leaves the GPU with any map. It comes back if another is still drawn. */
  dispose = () => {
    this.texture.dispose();
  };
  /** Set a material's uniforms. Whole periods of its origin go as integers, and so lose nothing. */
  aim(view, offset, flipY, settings = {}) {
    const { numbers } = this.atlas;
    view.x = settings.key ?? this.key;
    for (const axis of [0, 1]) {
      const [side, period] = [numbers[SIDES + axis], numbers[PERIODS + axis]];
      const sign = axis && flipY ? -1 : 1;
      const texels = sign * side * (settings.origin?.[axis] ?? 0);
      const periods = Math.floor(texels / period);
      view.setComponent(1 + axis, periods >>> 0);
      offset.setComponent(axis, sign * (texels - periods * period) / side);
    }
  }
};
var endless = /* @__PURE__ */ new WeakMap();
function addMap(texture, surface, levelled) {
  endless.set(texture.source, { surface, levelled });
}
var mapOf = (texture) => texture ? endless.get(texture.source) : void 0;
function samplingOf(texture, settings) {
  const map = mapOf(texture);
  if (!map || !texture || settings?.endless === false) return void 0;
  texture.addEventListener("dispose", map.surface.dispose);
  const hasMeans = texture.minFilter !== LinearFilter && texture.minFilter !== NearestFilter;
  return {
    surface: map.surface,
    flipY: texture.flipY,
    levelled: hasMeans ? map.levelled : 0,
    isSrgb: texture.colorSpace === SRGBColorSpace
  };
}
function programKey(maps, settings) {
  let key = "";
  for (const slot of SLOTS) {
    const own = samplingOf(maps[slot], settings);
    if (own) key += [slot, own.surface.texture.id, own.flipY, own.levelled, own.isSrgb].join();
  }
  return key;
}

// src/shader/webgl.ts
import {
  Vector2,
  Vector4
} from "three";

// src/shader/shaders.ts
var nameOf = ({ surface, flipY }) => `txcEndless${surface.texture.id}${flipY ? "Flipped" : ""}`;
var callOf = (sampling, uniforms) => `${nameOf(sampling)}(${uniforms}, ${sampling.levelled}, ${sampling.isSrgb},`;
function locating({ surface, flipY }, ivec4, atlas) {
  const rows = Array.from(
    { length: 8 },
    (_, row) => `${ivec4}(${surface.atlas.numbers.subarray(4 * row, 4 * row + 4).join()})`
  );
  return `txcLocate${flipY ? "Flipped" : ""}(${atlas}, TxcNumbers(${rows.join()}),
        TxcView(view.x, ${surface.halvings}, view.yz), uv + offset, dx, dy)`;
}
function inGlsl(sampling, isFragment) {
  const name = nameOf(sampling);
  return `
vec2 ${name}Uv = vec2(1e30);
TxcPlace ${name}Place;
vec4 ${name}(sampler2D atlas, uvec4 view, vec2 offset, int levelled, bool isSrgb, sampler2D map,
        vec2 uv) {
    vec2 dx = ${isFragment ? "dFdx(uv)" : "vec2(0.0)"};
    vec2 dy = ${isFragment ? "dFdy(uv)" : "vec2(0.0)"};
    if (uv != ${name}Uv) {
        ${name}Uv = uv;
        ${name}Place = ${locating(sampling, "ivec4", "atlas")};
    }
    return txcSample(map, ${name}Place, levelled, isSrgb);
}
`;
}
function inWgsl(sampling, isFragment) {
  const name = nameOf(sampling);
  return `
var<private> ${name}Uv = vec2f(1e30);
var<private> ${name}Place: TxcPlace;
fn ${name}(atlas: texture_2d<f32>, atlas_sampler: sampler, view: vec4u, offset: vec2f,
        levelled: i32, isSrgb: bool, map: texture_2d<f32>, map_sampler: sampler,
        uv: vec2f) -> vec4f {
    let dx = ${isFragment ? "dpdx(uv)" : "vec2f()"};
    let dy = ${isFragment ? "dpdy(uv)" : "vec2f()"};
    if (any(uv != ${name}Uv)) {
        ${name}Uv = uv;
        ${name}Place = ${locating(sampling, "vec4i", "atlas, atlas_sampler")};
    }
    return txcSample(map, map_sampler, ${name}Place, levelled, isSrgb);
}
`;
}
function functionsFor(samplings, stage, isWgsl) {
  if (samplings.length === 0) return "";
  const own = samplings.map((each) => (isWgsl ? inWgsl : inGlsl)(each, stage === "fragment"));
  return [isWgsl ? "struct TxcNumbers {\nstartsAcross: vec4i,\nstartsDown: vec4i,\nsidesPeriods: vec4i,\ncellsLines: vec4i,\nreachesBlends: vec4i,\nrampsWraps: vec4i,\noctaves: vec4i,\nslots: vec4i,\n}\nstruct TxcView {\nkey: u32,\nhalvings: i32,\nperiods: vec2u,\n}\nstruct TxcPlace {\nu: vec4f,\nv: vec4f,\nweights: vec4f,\nmeanWeights: vec4f,\ndx: vec2f,\ndy: vec2f,\nmeanWidth: f32,\n}\nstruct TxcCells {\nsites: vec2u,\nturns: vec2u,\ninPeriod: vec2f,\ninCell: vec2f,\nwidths: vec2f,\n}\nfn txcCells(place: f32, firsts: vec4i, period: i32, count: i32, periods: u32, widths: vec2f) -> TxcCells {\nvar span: f32 = f32(period);\nvar starts: vec4f = vec4f(firsts);\nvar lengths: vec4f = vec4f(starts.yzw, starts.x + span) - starts;\nvar middles: vec4f = starts + floor(0.5 * lengths);\nvar turn: f32 = floor((place - middles.x) / span);\nvar rest: f32 = place - turn * span;\nvar site: i32 = min(i32(dot(step(middles.yzw, vec3f(rest)), vec3f(1.0))), count - 1);\nvar isLast: i32 = i32(site == count - 1);\nvar next: i32 = (site + 1) * (1 - isLast);\nvar cells: TxcCells;\ncells.sites = vec2u(vec2i(site, next));\ncells.turns = vec2u(i32(turn) + vec2i(0, isLast)) + periods;\ncells.inPeriod = rest - vec2f(0.0, f32(isLast) * span);\ncells.inCell = cells.inPeriod - vec2f(starts[site], starts[next]);\ncells.widths = min(widths, vec2f(min(lengths[site], lengths[next])));\nreturn cells;\n}\nfn txcMixed(value: vec4u) -> vec4u {\nvar once: vec4u = (value ^ (value >> vec4u(15u))) * 0x2C1B3C6Du;\nvar twice: vec4u = (once ^ (once >> vec4u(12u))) * 0x297A2D39u;\nreturn twice ^ (twice >> vec4u(15u));\n}\nfn txcDealt(key: vec4u, place: vec4u, bits: vec4u) -> vec4u {\nvar one: vec4u = vec4u(1u);\nvar mask: vec4u = (one << bits) - one;\nvar card: vec4u = (place * (key | one) + (key >> vec4u(8u))) & mask;\nvar spread: vec4u = (card ^ (card >> vec4u(3u))) * ((key >> vec4u(16u)) | one);\nreturn (spread + (key >> vec4u(24u))) & mask;\n}\nfn txcLines(key: u32, across: TxcCells, down: TxcCells, bits: vec2u) -> vec4u {\nif (bits.x + bits.y == 0u) {\nreturn vec4u(0u);\n}\nvar turns: vec4u = vec4u(across.turns, down.turns);\nvar decks: vec4u = txcMixed(key + vec4u(17u, 17u, 16u, 16u));\nreturn txcDealt(txcMixed(decks + (turns >> bits.xxyy)), turns, bits.xxyy);\n}\nfn txcChoices(numbers: TxcNumbers, key: u32, across: TxcCells, down: TxcCells) -> vec4u {\nvar bits: vec4u = vec4u(u32(numbers.octaves.z));\nvar rowBits: vec4u = bits >> vec4u(u32(numbers.cellsLines.z < 0));\nrowBits *= u32(numbers.cellsLines.w < 0);\nvar columns: vec4u = across.turns.xyxy;\nvar rows: vec4u = down.turns.xxyy;\nvar decks: vec4u = txcMixed(key + 4u * down.sites.xxyy + across.sites.xyxy);\ndecks = txcMixed(txcMixed(decks + (rows >> rowBits)) + (columns >> (bits - rowBits)));\nvar inDeck: vec4u = rows & ((vec4u(1u) << rowBits) - 1u);\nreturn txcDealt(decks, (columns << rowBits) | inDeck, bits);\n}\nfn txcShares(atlas: texture_2d<f32>, atlas_sampler: sampler, numbers: TxcNumbers, slot: u32, past: f32, along: f32,\nreaches: vec2i, widths: vec2f) -> vec2f {\nvar rowSide: f32 = f32(1 << u32(numbers.octaves.x));\nvar cut: vec2f = vec2f(0.0, 1.0);\nif (reaches.x > 0 && abs(past) < f32(reaches.x) * rowSide + 0.5 * widths.y) {\nvar slots: vec2f = vec2f(numbers.slots.zw);\nvar y: f32 = floor((f32(slot) + 0.5) / slots.y);\nvar x: f32 = (f32(slot) - y * slots.y) * slots.x;\nx += clamp(along / rowSide + f32(reaches.y), 0.5, slots.x - 0.5);\nvar texel: vec2f = textureSampleLevel(atlas, atlas_sampler, vec2f(x, y + 0.5) / vec2f(textureDimensions(atlas, 0)), 0.0).xy;\ncut = vec2f((255.0 * texel.x - 128.0) * rowSide, min(texel.y * (255.0 / 128.0), 1.0));\n}\nvar shares: vec2f = clamp(0.5 + (past - cut.x) / widths, vec2f(0.0), vec2f(1.0));\nreturn vec2f(shares.x, shares.x + (shares.y - shares.x) * cut.y);\n}\nfn txcShift(atlas: texture_2d<f32>, atlas_sampler: sampler, numbers: TxcNumbers, index: u32) -> vec2i {\nvar width: f32 = f32(numbers.octaves.w);\nvar y: f32 = floor((f32(2u * index) + 0.5) / width);\nvar at: vec2i = vec2i(vec2f(f32(2u * index) - y * width, y));\nvar across: vec2f = textureLoad(atlas, at, 0).xy;\nvar down: vec2f = textureLoad(atlas, at + vec2i(1, 0), 0).xy;\nvar bytes: vec4i = vec4i(255.0 * vec4f(across, down) + 0.5);\nreturn bytes.xz + 256 * ((bytes.yw ^ vec2i(128)) - 128);\n}\nfn txcInTile(inPeriod: vec4f, shifts: vec4i, origins: vec4u, halvings: i32, side: i32, wraps: i32) -> vec4f {\nvar mask: i32 = (1 << u32(halvings)) - 1;\nvar middle: i32 = (mask + 1) >> 1u;\nvar rounding: vec4i = middle - ((shifts - vec4i(origins) + middle) & vec4i(mask));\nvar places: vec4f = (inPeriod + vec4f(shifts + rounding)) / f32(side);\nif (wraps == 0) {\nreturn 1.0 - abs(1.0 - 2.0 * fract(0.5 * places));\n}\nreturn fract(places);\n}\nfn txcLocate(atlas: texture_2d<f32>, atlas_sampler: sampler, numbers: TxcNumbers, view: TxcView, uv: vec2f, dx: vec2f, dy: vec2f) -> TxcPlace {\nvar sides: vec2f = vec2f(numbers.sidesPeriods.xy);\nvar periods: vec2i = numbers.sidesPeriods.zw;\nvar counts: vec2i = numbers.cellsLines.xy;\nvar footprint: vec2f = max(sides * sqrt(dx * dx + dy * dy), vec2f(f32(1 << u32(view.halvings))));\nvar blends: vec2f = max(vec2f(vec2i(1) << vec2u(numbers.reachesBlends.zw)), footprint);\nvar ramps: vec2f = max(vec2f(vec2i(1) << vec2u(numbers.rampsWraps.xy)), blends);\nvar across: TxcCells = txcCells(uv.x * sides.x, numbers.startsAcross, periods.x, counts.x,\nview.periods.x, vec2f(blends.x, ramps.x));\nvar down: TxcCells = txcCells(uv.y * sides.y, numbers.startsDown, periods.y, counts.y,\nview.periods.y, vec2f(blends.y, ramps.y));\nvar lineBits: vec2u = vec2u(max(numbers.cellsLines.zw, vec2i(0)));\nvar lineCounts: vec2u = vec2u(1u) << lineBits;\nvar choiceCount: u32 = 1u << u32(numbers.octaves.z);\nvar lines: vec4u = txcLines(view.key, across, down, lineBits);\nvar choices: vec4u = txcChoices(numbers, view.key, across, down);\nvar patches: vec4u = down.sites.xxyy * u32(counts.x) + across.sites.xyxy;\npatches = (patches * lineCounts.y + lines.zzww) * lineCounts.x + lines.xyxy;\npatches = patches * choiceCount + choices;\nvar slots: vec4u = (patches.xzxy * lineCounts.xxyy + lines.yyww) * choiceCount + choices.ywzw;\nslots += vec4u(numbers.slots.xxyy);\nvar reaches: vec2i = numbers.reachesBlends.xy;\nvar past: vec2f = vec2f(across.inCell.y, down.inCell.y);\nvar top: vec2f = txcShares(atlas, atlas_sampler, numbers, slots.x, past.x, down.inCell.x, reaches, across.widths);\nvar bottom: vec2f = vec2f(0.0);\nvar left: vec2f = vec2f(0.0);\nvar right: vec2f = vec2f(0.0);\nif (top.x + top.y < 2.0) {\nleft = txcShares(atlas, atlas_sampler, numbers, slots.z, past.y, across.inCell.x, reaches.yx, down.widths);\n}\nif (top.x + top.y > 0.0) {\nright = txcShares(atlas, atlas_sampler, numbers, slots.w, past.y, past.x, reaches.yx, down.widths);\n}\nvar lower: vec2f = left + (right - left) * top;\nif (lower.x + lower.y > 0.0) {\nbottom = txcShares(atlas, atlas_sampler, numbers, slots.y, past.x, past.y, reaches, across.widths);\n}\nvar upperPair: vec4f = (1.0 - lower.xyxy) * vec4f(1.0 - top, top);\nvar lowerPair: vec4f = lower.xyxy * vec4f(1.0 - bottom, bottom);\nvar place: TxcPlace;\nplace.weights = vec4f(upperPair.xz, lowerPair.xz);\nplace.meanWeights = vec4f(upperPair.yw, lowerPair.yw) - place.weights;\nvar shiftsAcross: vec4i = vec4i(0);\nvar shiftsDown: vec4i = vec4i(0);\nfor (var k: i32 = 0; k < 4; k++) {\nif (place.weights[k] > 0.0 || place.meanWeights[k] != 0.0) {\nvar shift: vec2i = txcShift(atlas, atlas_sampler, numbers, patches[k]);\nshiftsAcross[k] = shift.x;\nshiftsDown[k] = shift.y;\n}\n}\nplace.u = txcInTile(across.inPeriod.xyxy, shiftsAcross, across.turns.xyxy * u32(periods.x),\nview.halvings, numbers.sidesPeriods.x, numbers.rampsWraps.z);\nplace.v = txcInTile(down.inPeriod.xxyy, shiftsDown, down.turns.xxyy * u32(periods.y),\nview.halvings, numbers.sidesPeriods.y, numbers.rampsWraps.w);\nplace.dx = dx;\nplace.dy = dy;\nvar meanSide: f32 = f32(1 << u32(numbers.octaves.y));\nplace.meanWidth = max(meanSide, max(footprint.x, footprint.y)) / sides.x;\nreturn place;\n}\nfn txcLocateFlipped(atlas: texture_2d<f32>, atlas_sampler: sampler, numbers: TxcNumbers, view: TxcView, uv: vec2f, dx: vec2f,\ndy: vec2f) -> TxcPlace {\nvar place: TxcPlace = txcLocate(atlas, atlas_sampler, numbers, view, vec2f(uv.x, 1.0 - uv.y), dx, dy);\nplace.v = 1.0 - place.v;\nreturn place;\n}\nfn txcAsCode(texel: vec4f, isSrgb: bool) -> vec4f {\nif (isSrgb) {\nreturn vec4f(sqrt(texel.xyz), texel.w);\n}\nreturn texel;\n}\nfn txcSample(map: texture_2d<f32>, map_sampler: sampler, place: TxcPlace, levelled: i32, isSrgb: bool) -> vec4f {\nvar channels: vec4f = vec4f((vec4i(levelled) >> vec4u(0u, 1u, 2u, 3u)) & vec4i(1));\nvar level: f32 = log2(place.meanWidth * f32(textureDimensions(map, 0).x));\nvar sum: vec4f = vec4f(0.0);\nfor (var k: i32 = 0; k < 4; k++) {\nvar uv: vec2f = vec2f(place.u[k], place.v[k]);\nif (place.weights[k] > 0.0) {\nsum += place.weights[k] * txcAsCode(textureSampleGrad(map, map_sampler, uv, place.dx, place.dy), isSrgb);\n}\nif (levelled != 0 && place.meanWeights[k] != 0.0) {\nsum += place.meanWeights[k] * channels * txcAsCode(textureSampleLevel(map, map_sampler, uv, level), isSrgb);\n}\n}\nsum = clamp(sum, vec4f(0.0), vec4f(1.0));\nif (isSrgb) {\nreturn vec4f(sum.xyz * sum.xyz, sum.w);\n}\nreturn sum;\n}\n" : "\nprecision highp float;\nprecision highp int;\nprecision highp sampler2D;\nstruct TxcNumbers {\nivec4 startsAcross;\nivec4 startsDown;\nivec4 sidesPeriods;\nivec4 cellsLines;\nivec4 reachesBlends;\nivec4 rampsWraps;\nivec4 octaves;\nivec4 slots;\n};\nstruct TxcView {\nuint key;\nint halvings;\nuvec2 periods;\n};\nstruct TxcPlace {\nvec4 u;\nvec4 v;\nvec4 weights;\nvec4 meanWeights;\nvec2 dx;\nvec2 dy;\nfloat meanWidth;\n};\nstruct TxcCells {\nuvec2 sites;\nuvec2 turns;\nvec2 inPeriod;\nvec2 inCell;\nvec2 widths;\n};\nTxcCells txcCells(float place, ivec4 firsts, int period, int count, uint periods, vec2 widths) {\nfloat span = float(period);\nvec4 starts = vec4(firsts);\nvec4 lengths = vec4(starts.yzw, starts.x + span) - starts;\nvec4 middles = starts + floor(0.5 * lengths);\nfloat turn = floor((place - middles.x) / span);\nfloat rest = place - turn * span;\nint site = min(int(dot(step(middles.yzw, vec3(rest)), vec3(1.0))), count - 1);\nint isLast = int(site == count - 1);\nint next = (site + 1) * (1 - isLast);\nTxcCells cells;\ncells.sites = uvec2(ivec2(site, next));\ncells.turns = uvec2(int(turn) + ivec2(0, isLast)) + periods;\ncells.inPeriod = rest - vec2(0.0, float(isLast) * span);\ncells.inCell = cells.inPeriod - vec2(starts[site], starts[next]);\ncells.widths = min(widths, vec2(min(lengths[site], lengths[next])));\nreturn cells;\n}\nuvec4 txcMixed(uvec4 value) {\nuvec4 once = (value ^ (value >> uvec4(15u))) * 0x2C1B3C6Du;\nuvec4 twice = (once ^ (once >> uvec4(12u))) * 0x297A2D39u;\nreturn twice ^ (twice >> uvec4(15u));\n}\nuvec4 txcDealt(uvec4 key, uvec4 place, uvec4 bits) {\nuvec4 one = uvec4(1u);\nuvec4 mask = (one << bits) - one;\nuvec4 card = (place * (key | one) + (key >> uvec4(8u))) & mask;\nuvec4 spread = (card ^ (card >> uvec4(3u))) * ((key >> uvec4(16u)) | one);\nreturn (spread + (key >> uvec4(24u))) & mask;\n}\nuvec4 txcLines(uint key, TxcCells across, TxcCells down, uvec2 bits) {\nif (bits.x + bits.y == 0u) {\nreturn uvec4(0u);\n}\nuvec4 turns = uvec4(across.turns, down.turns);\nuvec4 decks = txcMixed(key + uvec4(17u, 17u, 16u, 16u));\nreturn txcDealt(txcMixed(decks + (turns >> bits.xxyy)), turns, bits.xxyy);\n}\nuvec4 txcChoices(TxcNumbers numbers, uint key, TxcCells across, TxcCells down) {\nuvec4 bits = uvec4(uint(numbers.octaves.z));\nuvec4 rowBits = bits >> uvec4(uint(numbers.cellsLines.z < 0));\nrowBits *= uint(numbers.cellsLines.w < 0);\nuvec4 columns = across.turns.xyxy;\nuvec4 rows = down.turns.xxyy;\nuvec4 decks = txcMixed(key + 4u * down.sites.xxyy + across.sites.xyxy);\ndecks = txcMixed(txcMixed(decks + (rows >> rowBits)) + (columns >> (bits - rowBits)));\nuvec4 inDeck = rows & ((uvec4(1u) << rowBits) - 1u);\nreturn txcDealt(decks, (columns << rowBits) | inDeck, bits);\n}\nvec2 txcShares(sampler2D atlas, TxcNumbers numbers, uint slot, float past, float along,\nivec2 reaches, vec2 widths) {\nfloat rowSide = float(1 << uint(numbers.octaves.x));\nvec2 cut = vec2(0.0, 1.0);\nif (reaches.x > 0 && abs(past) < float(reaches.x) * rowSide + 0.5 * widths.y) {\nvec2 slots = vec2(numbers.slots.zw);\nfloat y = floor((float(slot) + 0.5) / slots.y);\nfloat x = (float(slot) - y * slots.y) * slots.x;\nx += clamp(along / rowSide + float(reaches.y), 0.5, slots.x - 0.5);\nvec2 texel = textureLod(atlas, vec2(x, y + 0.5) / vec2(textureSize(atlas, 0)), 0.0).xy;\ncut = vec2((255.0 * texel.x - 128.0) * rowSide, min(texel.y * (255.0 / 128.0), 1.0));\n}\nvec2 shares = clamp(0.5 + (past - cut.x) / widths, vec2(0.0), vec2(1.0));\nreturn vec2(shares.x, shares.x + (shares.y - shares.x) * cut.y);\n}\nivec2 txcShift(sampler2D atlas, TxcNumbers numbers, uint index) {\nfloat width = float(numbers.octaves.w);\nfloat y = floor((float(2u * index) + 0.5) / width);\nivec2 at = ivec2(vec2(float(2u * index) - y * width, y));\nvec2 across = texelFetch(atlas, at, 0).xy;\nvec2 down = texelFetch(atlas, at + ivec2(1, 0), 0).xy;\nivec4 bytes = ivec4(255.0 * vec4(across, down) + 0.5);\nreturn bytes.xz + 256 * ((bytes.yw ^ ivec2(128)) - 128);\n}\nvec4 txcInTile(vec4 inPeriod, ivec4 shifts, uvec4 origins, int halvings, int side, int wraps) {\nint mask = (1 << uint(halvings)) - 1;\nint middle = (mask + 1) >> 1u;\nivec4 rounding = middle - ((shifts - ivec4(origins) + middle) & ivec4(mask));\nvec4 places = (inPeriod + vec4(shifts + rounding)) / float(side);\nif (wraps == 0) {\nreturn 1.0 - abs(1.0 - 2.0 * fract(0.5 * places));\n}\nreturn fract(places);\n}\nTxcPlace txcLocate(sampler2D atlas, TxcNumbers numbers, TxcView view, vec2 uv, vec2 dx, vec2 dy) {\nvec2 sides = vec2(numbers.sidesPeriods.xy);\nivec2 periods = numbers.sidesPeriods.zw;\nivec2 counts = numbers.cellsLines.xy;\nvec2 footprint = max(sides * sqrt(dx * dx + dy * dy), vec2(float(1 << uint(view.halvings))));\nvec2 blends = max(vec2(ivec2(1) << uvec2(numbers.reachesBlends.zw)), footprint);\nvec2 ramps = max(vec2(ivec2(1) << uvec2(numbers.rampsWraps.xy)), blends);\nTxcCells across = txcCells(uv.x * sides.x, numbers.startsAcross, periods.x, counts.x,\nview.periods.x, vec2(blends.x, ramps.x));\nTxcCells down = txcCells(uv.y * sides.y, numbers.startsDown, periods.y, counts.y,\nview.periods.y, vec2(blends.y, ramps.y));\nuvec2 lineBits = uvec2(max(numbers.cellsLines.zw, ivec2(0)));\nuvec2 lineCounts = uvec2(1u) << lineBits;\nuint choiceCount = 1u << uint(numbers.octaves.z);\nuvec4 lines = txcLines(view.key, across, down, lineBits);\nuvec4 choices = txcChoices(numbers, view.key, across, down);\nuvec4 patches = down.sites.xxyy * uint(counts.x) + across.sites.xyxy;\npatches = (patches * lineCounts.y + lines.zzww) * lineCounts.x + lines.xyxy;\npatches = patches * choiceCount + choices;\nuvec4 slots = (patches.xzxy * lineCounts.xxyy + lines.yyww) * choiceCount + choices.ywzw;\nslots += uvec4(numbers.slots.xxyy);\nivec2 reaches = numbers.reachesBlends.xy;\nvec2 past = vec2(across.inCell.y, down.inCell.y);\nvec2 top = txcShares(atlas, numbers, slots.x, past.x, down.inCell.x, reaches, across.widths);\nvec2 bottom = vec2(0.0);\nvec2 left = vec2(0.0);\nvec2 right = vec2(0.0);\nif (top.x + top.y < 2.0) {\nleft = txcShares(atlas, numbers, slots.z, past.y, across.inCell.x, reaches.yx, down.widths);\n}\nif (top.x + top.y > 0.0) {\nright = txcShares(atlas, numbers, slots.w, past.y, past.x, reaches.yx, down.widths);\n}\nvec2 lower = left + (right - left) * top;\nif (lower.x + lower.y > 0.0) {\nbottom = txcShares(atlas, numbers, slots.y, past.x, past.y, reaches, across.widths);\n}\nvec4 upperPair = (1.0 - lower.xyxy) * vec4(1.0 - top, top);\nvec4 lowerPair = lower.xyxy * vec4(1.0 - bottom, bottom);\nTxcPlace place;\nplace.weights = vec4(upperPair.xz, lowerPair.xz);\nplace.meanWeights = vec4(upperPair.yw, lowerPair.yw) - place.weights;\nivec4 shiftsAcross = ivec4(0);\nivec4 shiftsDown = ivec4(0);\nfor (int k = 0; k < 4; k++) {\nif (place.weights[k] > 0.0 || place.meanWeights[k] != 0.0) {\nivec2 shift = txcShift(atlas, numbers, patches[k]);\nshiftsAcross[k] = shift.x;\nshiftsDown[k] = shift.y;\n}\n}\nplace.u = txcInTile(across.inPeriod.xyxy, shiftsAcross, across.turns.xyxy * uint(periods.x),\nview.halvings, numbers.sidesPeriods.x, numbers.rampsWraps.z);\nplace.v = txcInTile(down.inPeriod.xxyy, shiftsDown, down.turns.xxyy * uint(periods.y),\nview.halvings, numbers.sidesPeriods.y, numbers.rampsWraps.w);\nplace.dx = dx;\nplace.dy = dy;\nfloat meanSide = float(1 << uint(numbers.octaves.y));\nplace.meanWidth = max(meanSide, max(footprint.x, footprint.y)) / sides.x;\nreturn place;\n}\nTxcPlace txcLocateFlipped(sampler2D atlas, TxcNumbers numbers, TxcView view, vec2 uv, vec2 dx,\nvec2 dy) {\nTxcPlace place = txcLocate(atlas, numbers, view, vec2(uv.x, 1.0 - uv.y), dx, dy);\nplace.v = 1.0 - place.v;\nreturn place;\n}\nvec4 txcAsCode(vec4 texel, bool isSrgb) {\nif (isSrgb) {\nreturn vec4(sqrt(texel.xyz), texel.w);\n}\nreturn texel;\n}\nvec4 txcSample(sampler2D map, TxcPlace place, int levelled, bool isSrgb) {\nvec4 channels = vec4((ivec4(levelled) >> uvec4(0u, 1u, 2u, 3u)) & ivec4(1));\nfloat level = log2(place.meanWidth * float(textureSize(map, 0).x));\nvec4 sum = vec4(0.0);\nfor (int k = 0; k < 4; k++) {\nvec2 uv = vec2(place.u[k], place.v[k]);\nif (place.weights[k] > 0.0) {\nsum += place.weights[k] * txcAsCode(textureGrad(map, uv, place.dx, place.dy), isSrgb);\n}\nif (levelled != 0 && place.meanWeights[k] != 0.0) {\nsum += place.meanWeights[k] * channels * txcAsCode(textureLod(map, uv, level), isSrgb);\n}\n}\nsum = clamp(sum, vec4(0.0), vec4(1.0));\nif (isSrgb) {\nreturn vec4(sum.xyz * sum.xyz, sum.w);\n}\nreturn sum;\n}\n", ...new Set(own)].join("");
}

// src/shader/webgl.ts
var states = /* @__PURE__ */ new WeakMap();
var hooks = /* @__PURE__ */ new WeakSet();
var contexts = /* @__PURE__ */ new WeakSet();
var MARK = /^\/\/ texcodec (\w+): (.*)/gm;
function preamble(stage, state) {
  const own = [...state.samplings].filter(
    ([slot]) => slot === "displacementMap" === (stage === "vertex")
  );
  const samplings = own.map(([, sampling]) => sampling);
  const uniforms = [...new Set(samplings.map(nameOf))].map(
    (name) => `uniform sampler2D ${name}Atlas;
uniform uvec4 ${name}View;
uniform vec2 ${name}Offset;
`
  );
  const marks = own.map(([slot, sampling]) => {
    const name = nameOf(sampling);
    return `// texcodec ${slot}: ${callOf(sampling, `${name}Atlas, ${name}View, ${name}Offset`)}
`;
  });
  return [functionsFor(samplings, stage, false), ...uniforms, ...marks].join("");
}
function followMarks(context) {
  if (contexts.has(context)) return;
  contexts.add(context);
  const setSource = context.shaderSource.bind(context);
  context.shaderSource = (shader, source) => {
    let text = source;
    for (const [, slot, call] of source.matchAll(MARK)) {
      text = text.replace(new RegExp(`\\btexture2D\\(\\s*${slot}\\s*,`, "g"), `${call} ${slot},`);
    }
    setSource(shader, text);
  };
}
function hook(material) {
  const { onBeforeCompile: ownCompile, customProgramCacheKey: ownKey } = material;
  if (!hooks.has(ownCompile)) {
    const compile = function(shader, renderer) {
      ownCompile.call(this, shader, renderer);
      const state = this?.onBeforeCompile === compile && states.get(this);
      if (!state) return;
      Object.assign(shader.uniforms, state.uniforms);
      shader.vertexShader = preamble("vertex", state) + shader.vertexShader;
      shader.fragmentShader = preamble("fragment", state) + shader.fragmentShader;
      followMarks(renderer.getContext());
    };
    compile.toString = () => ownCompile.toString();
    hooks.add(material.onBeforeCompile = compile);
  }
  if (!hooks.has(ownKey)) {
    material.customProgramCacheKey = function() {
      return ownKey.call(this) + (states.get(this ?? material)?.key ?? "");
    };
    hooks.add(material.customProgramCacheKey);
  }
}
function shadowMaps(material) {
  const { map, alphaMap, displacementMap } = material;
  return {
    ...material.alphaTest > 0 && { map, alphaMap },
    ...material.displacementScale !== 0 && { displacementMap }
  };
}
function prepareForWebGl(material, source = material) {
  const maps = source === material ? material : shadowMaps(material);
  const settings = settingsOf(source);
  const key = programKey(maps, settings);
  let state = states.get(material);
  if (!state && !key) return;
  if (!state) states.set(material, state = { key: "", samplings: /* @__PURE__ */ new Map(), uniforms: {} });
  hook(material);
  if (key !== state.key) {
    state.key = key;
    state.samplings.clear();
    for (const slot of SLOTS) {
      const sampling = samplingOf(maps[slot], settings);
      if (sampling) state.samplings.set(slot, sampling);
    }
    material.needsUpdate = true;
  }
  for (const sampling of state.samplings.values()) {
    const [name, { uniforms }, { surface, flipY }] = [nameOf(sampling), state, sampling];
    uniforms[`${name}Atlas`] ??= { value: surface.texture };
    const view = (uniforms[`${name}View`] ??= { value: new Vector4() }).value;
    const offset = (uniforms[`${name}Offset`] ??= { value: new Vector2() }).value;
    surface.aim(view, offset, flipY, settings);
  }
}
function adoptWebGl(renderer) {
  const draw = renderer.renderBufferDirect.bind(renderer);
  renderer.renderBufferDirect = (camera, scene, geometry, material, object, group) => {
    const own = object.material;
    const isDepth = "isMeshDepthMaterial" in material || "isMeshDistanceMaterial" in material;
    const source = Array.isArray(own) ? own[group?.materialIndex ?? 0] : own;
    prepareForWebGl(material, isDepth ? source : material);
    draw(camera, scene, geometry, material, object, group);
  };
}

// src/shader/webgpu.ts
import { Vector2 as Vector22, Vector4 as Vector42 } from "three";
var sources = /* @__PURE__ */ new WeakMap();
var settingsFor = (material) => settingsOf(material && (sources.get(material) ?? material));
function uniformsFor(builder, texture, { surface, flipY }) {
  const [{ constructor: TextureNode }] = [...builder.nodes].filter(
    ({ value }) => value === texture
  );
  const UniformNode = Object.getPrototypeOf(TextureNode);
  const [view, offset] = [new Vector42(), new Vector22()];
  const aim = ({ material }) => {
    surface.aim(view, offset, flipY, settingsFor(material));
  };
  const viewNode = new UniformNode(view, "uvec4").onObjectUpdate(aim);
  builder.updateNodes.push(viewNode);
  if (builder.observer) builder.observer.hasNode = true;
  return [new TextureNode(surface.texture), viewNode, new UniformNode(offset, "vec2")];
}
function adoptBuilder(builder, isWgsl) {
  const [fetch, codes] = [builder.generateTexture.bind(builder), builder.getCodes.bind(builder)];
  const uniforms = {};
  const used = {};
  builder.generateTexture = (texture, name, uv, ...rest) => {
    const sampling = samplingOf(texture, settingsFor(builder.material));
    if (!sampling) return fetch(texture, name, uv, ...rest);
    const stage = builder.shaderStage;
    (used[stage] ??= []).push(sampling);
    const nodes = uniforms[nameOf(sampling)] ??= uniformsFor(builder, texture, sampling);
    const [atlas, view, offset] = ["texture", "uvec4", "vec2"].map(
      (type, at) => builder.getPropertyName(builder.getUniformFromNode(nodes[at], type, stage))
    );
    if (!isWgsl) return `${callOf(sampling, `${atlas}, ${view}, ${offset}`)} ${name}, ${uv})`;
    const sampler = `${builder.isUnfilterable?.(texture) ? atlas : name}_sampler`;
    const call = callOf(sampling, `${atlas}, ${atlas}_sampler, ${view}, ${offset}`);
    return `${call} ${name}, ${sampler}, ${uv})`;
  };
  builder.getCodes = (stage) => functionsFor(used[stage] ?? [], stage, isWgsl) + codes(stage);
  return builder;
}
function prepareForNodes(material, scene) {
  const settings = settingsOf(material);
  const texcodecKey = settings?.endless === false ? "plain" : programKey(material);
  if (texcodecKey !== (material.texcodecKey ?? "")) {
    material.texcodecKey = texcodecKey;
    material.needsUpdate = true;
  }
  if (scene.overrideMaterial) {
    sources.set(Object.assign(scene.overrideMaterial, { texcodecKey }), material);
  }
}
function adoptNodes(renderer) {
  const { backend } = renderer;
  const create = backend.createNodeBuilder.bind(backend);
  backend.createNodeBuilder = (...given) => adoptBuilder(create(...given), backend.isWebGPUBackend === true);
  const draw = renderer.renderObject.bind(renderer);
  renderer.renderObject = (...given) => {
    prepareForNodes(given[4], given[1]);
    draw(...given);
  };
}

// src/endless.ts
var isWatching = false;
function watchForRenderers() {
  if (isWatching) return;
  isWatching = true;
  const adopted = /* @__PURE__ */ new WeakSet();
  const prototype = Object3D.prototype;
  const before = prototype.onBeforeRender;
  prototype.onBeforeRender = function(...given) {
    before.apply(this, given);
    const [renderer, scene, , , material] = given;
    if (!renderer) return;
    if (!adopted.has(renderer)) {
      adopted.add(renderer);
      if ("renderBufferDirect" in renderer) adoptWebGl(renderer);
      else if ("backend" in renderer) adoptNodes(renderer);
    }
    if ("backend" in renderer && scene && material) prepareForNodes(material, scene);
  };
}
function prepare(material) {
  if (!("isNodeMaterial" in material)) prepareForWebGl(material);
}
function setEndless(target, settings) {
  known(settings, "endless seed origin");
  const { endless: endless2, seed, origin } = settings;
  const changes = {};
  if (endless2 !== void 0) changes.endless = Boolean(endless2);
  if (seed !== void 0) changes.key = seedKey2(seed);
  if (origin !== void 0) {
    changes.origin = [origin[0], origin[1]];
    if (!changes.origin.every(Number.isFinite)) refuse("an origin is [u, v]");
  }
  const materials = [];
  if ("isMaterial" in target) materials.push(target);
  else if ("isObject3D" in target) {
    target.traverse((each) => materials.push(...[each.material ?? []].flat()));
  } else refuse("setEndless takes a material or an Object3D");
  for (const material of materials) {
    material.userData.texcodec = { ...settingsOf(material), ...changes };
    prepare(material);
  }
}

// src/exporting.ts
import { RGBAFormat, Texture } from "three";
function isPixels(value) {
  const { isDataTexture, format, image } = value ?? {};
  return Boolean(isDataTexture) && format === RGBAFormat && image?.data instanceof Uint8Array;
}
function onCanvas(texture) {
  const { data, width, height } = texture.image;
  const canvas = new OffscreenCanvas(width, height);
  const image = new ImageData(new Uint8ClampedArray(data), width, height);
  canvas.getContext("2d", { willReadFrequently: true })?.putImageData(image, 0, 0);
  const drawn = new Texture(canvas);
  const { source } = drawn;
  return Object.assign(drawn.copy(texture), { source });
}
async function withCanvases(root, run) {
  const twins = /* @__PURE__ */ new Map();
  const slots = [];
  try {
    root.traverse((object) => {
      for (const material of [object.material ?? []].flat()) {
        for (const [name, texture] of Object.entries(material)) {
          if (!isPixels(texture)) continue;
          twins.set(texture, twins.get(texture) ?? onCanvas(texture));
          slots.push([Object.assign(material, { [name]: twins.get(texture) }), name, texture]);
        }
      }
    });
    return await run();
  } finally {
    for (const [material, name, texture] of slots) Object.assign(material, { [name]: texture });
    for (const twin of twins.values()) twin.dispose();
  }
}

// src/loader.ts
import {
  ClampToEdgeWrapping,
  DataTexture as DataTexture2,
  FileLoader,
  LinearFilter as LinearFilter2,
  LinearMipmapLinearFilter,
  Loader,
  MeshStandardMaterial,
  MirroredRepeatWrapping,
  NoColorSpace,
  RepeatWrapping as RepeatWrapping2,
  SRGBColorSpace as SRGBColorSpace3
} from "three";

// src/compressed.ts
import {
  CompressedTexture,
  RED_GREEN_RGTC2_Format,
  RED_RGTC1_Format,
  REVISION,
  RGBA_ASTC_4x4_Format,
  RGBA_BPTC_Format,
  SRGBColorSpace as SRGBColorSpace2
} from "three";

// src/pause.ts
var PIECE = 2 ** 20;
function pause() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(0);
  return new Promise((resolve) => port1.onmessage = resolve).then(() => port1.close());
}
async function inPieces(count, work, samples = 1) {
  const step = Math.ceil(PIECE / samples);
  for (let start = 0; start < count; start += step) {
    if (count > step) await pause();
    work(start, Math.min(start + step, count));
  }
}

// src/compressed.ts
import { makeTexture } from "./texcodec.js";
var FORMATS = {
  bc7: RGBA_BPTC_Format,
  bc5: RED_GREEN_RGTC2_Format,
  bc4: RED_RGTC1_Format,
  astc: RGBA_ASTC_4x4_Format
};
var RGTC_REVISION = 188;
var SHARING = ["aoMap", "roughnessMap", "metalnessMap"];
var READS_RED = /^(ao|bump|displacement|clearcoat|transmission|iridescence)Map$/;
var READS_RED_OR_GREEN = /^(normal|roughness|clearcoatRoughness|thickness)Map$/;
var READS_COLOUR = /^(map|emissiveMap|\w+ColorMap)$/;
var isRenderer = (value) => typeof value === "object" && value !== null && ("extensions" in value || "hasFeature" in value);
async function formatsOf(given) {
  const renderer = given;
  if (renderer.hasInitialized?.() === false) await renderer.init();
  const extensions = renderer.extensions ?? renderer.backend?.extensions;
  const has = (extension, feature) => extensions?.has(extension) ?? renderer.hasFeature(`texture-compression-${feature}`);
  if (has("EXT_texture_compression_bptc", "bc")) {
    const hasRgtc = parseInt(REVISION) >= RGTC_REVISION && has("EXT_texture_compression_rgtc", "bc");
    return hasRgtc ? ["bc4", "bc5", "bc7"] : ["bc7", "bc7", "bc7"];
  }
  return has("WEBGL_compressed_texture_astc", "astc") ? ["astc", "astc", "astc"] : void 0;
}
function sheetsOf(uses, { sidesOf }) {
  const sheets = /* @__PURE__ */ new Map();
  for (const use of uses) {
    for (const [slot, texture] of Object.entries(use.maps)) {
      if (!texture || sidesOf(texture).some((side) => side % 4)) continue;
      const sources2 = [texture, texture, texture];
      const sheet = sheets.get(texture) ?? { sources: sources2, slots: /* @__PURE__ */ new Set(), uses: [] };
      sheets.set(texture, sheet);
      sheet.slots.add(slot);
      if (slot === "map" || slot === "alphaMap") sheet.uses.push(use);
    }
  }
  for (const { maps } of uses) {
    const joining = SHARING.map((slot) => {
      const texture = maps[slot];
      const sheet = texture && sheets.get(texture);
      const isFree = sheet?.sources.every((source) => source === texture) && [...sheet.slots].every((own) => SHARING.includes(own) && maps[own] === texture);
      return isFree ? texture : void 0;
    });
    const last = joining.filter(Boolean).at(-1);
    if (!last) continue;
    const sources2 = joining.map(
      (own) => own && sidesOf(own).join() === sidesOf(last).join() ? own : last
    );
    const slots = new Set(SHARING.filter((slot, channel) => maps[slot] === sources2[channel]));
    for (const texture of sources2) sheets.set(texture, { sources: sources2, slots, uses: [] });
  }
  return sheets;
}
async function pixelsOf({ sources: sources2 }) {
  const images = sources2.map(({ image }) => image);
  const [width, height] = [images[0].width, images[0].height].map(
    (side) => 4 * Math.ceil(side / 4)
  );
  const isOne = images.every((image) => image === images[0]);
  if (isOne && images[0].data.length === 4 * width * height) return images[0];
  const data = new Uint8Array(4 * width * height);
  for (const [channel, image] of [...images, images[0]].entries()) {
    const [from, step] = [image.data, image.width / width];
    const copy = (top, bottom) => {
      for (let y = top; y < bottom; y++) {
        const row = 4 * image.width * Math.floor((y + 0.5) * image.height / height) + channel;
        for (let x = 0, at = 4 * y * width + channel; x < width; x++, at += 4) {
          data[at] = isOne || channel < 3 ? from[row + 4 * Math.floor((x + 0.5) * step)] : 255;
        }
      }
    };
    await inPieces(height, copy, 4 * width);
  }
  return { width, height, data };
}
function chainOptionsOf({ sources: sources2, slots, uses }, formats) {
  const names = [...slots];
  const count = names.every((slot) => READS_RED.test(slot)) ? 1 : names.every((slot) => READS_RED.test(slot) || READS_RED_OR_GREEN.test(slot)) ? 2 : 3;
  const isColour2 = sources2[0].colorSpace === SRGBColorSpace2 || names.some((slot) => READS_COLOUR.test(slot));
  const isNormal = names.every((slot) => /normal/i.test(slot));
  const tests = uses.flatMap(({ alphaTest }) => alphaTest ?? []);
  const test = tests.find(Boolean) ?? tests.at(0);
  return {
    format: formats[count - 1],
    role: isColour2 ? "colour" : isNormal ? "normal" : slots.has("alphaMap") ? "opacity" : "packed",
    alpha: test === void 0 ? "data" : "opacity",
    alphaTest: test === "unknown" ? void 0 : test ?? 0,
    flipY: sources2[0].flipY
  };
}
async function compress(sheet, formats, { maxMemory, worker }) {
  const [{ sources: sources2 }, options] = [sheet, chainOptionsOf(sheet, formats)];
  const { width, height, levels } = await makeTexture(await pixelsOf(sheet), {
    ...options,
    maxMemory,
    worker,
    transfer: true
  });
  const mipmaps = levels.map((data, k) => ({
    data,
    width: width >> k || 1,
    height: height >> k || 1
  }));
  const texture = new CompressedTexture(mipmaps, width, height);
  const { source } = texture;
  Object.assign(texture.copy(sources2[0]), {
    name: [...new Set(sources2.map(({ name }) => name))].join("+"),
    source,
    mipmaps,
    format: FORMATS[options.format],
    generateMipmaps: false,
    needsUpdate: true
  });
  const endless2 = [...sources2, sources2[0]].map(mapOf);
  const levelled = endless2.reduce((bits, own, c) => bits | (own?.levelled ?? 0) & 1 << c, 0);
  if (endless2[0]) addMap(texture, endless2[0].surface, levelled);
  return texture;
}
async function compressAll(uses, compression) {
  const formats = compression && await formatsOf(compression.renderer);
  if (!formats) return /* @__PURE__ */ new Map();
  const started = /* @__PURE__ */ new Map();
  const entries = [...sheetsOf(uses, compression)].map(async ([texture, sheet]) => {
    const made = started.get(sheet.sources) ?? compress(sheet, formats, compression);
    started.set(sheet.sources, made);
    return [texture, await made];
  });
  return new Map(await Promise.all(entries));
}
function becomeLike(texture, other) {
  if (!(other instanceof CompressedTexture)) return;
  const { format, mipmaps } = other;
  Object.setPrototypeOf(texture, CompressedTexture.prototype);
  Object.assign(texture, { format, mipmaps, generateMipmaps: false, needsUpdate: true });
  Object.assign(texture, { isDataTexture: false, isCompressedTexture: true });
}

// src/narrowing.ts
var OVERSHOOT = 0.01;
var isColour = ({ role }) => role === "colour" || role === "emission";
var isFloat = ({ type }) => type.startsWith("float");
function toSrgb(light) {
  return light <= 31308e-7 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055;
}
function blackAndWhite({ role, span }) {
  if (span[0] >= -OVERSHOOT && span[1] <= 1 + OVERSHOOT) return [0, 1];
  if (role === "normal") return [-1, 1];
  return (role === "height" || role === "data") && span[0] < span[1] ? span : [0, 1];
}
function narrowing(map) {
  const [black, white] = blackAndWhite(map);
  const [least, largest] = map.span;
  const table = (curve) => new Uint8ClampedArray(65536).map((_, code) => {
    const value = least + (largest - least) * code / 65535;
    return 255 * curve((value - black) / (white - black));
  });
  const straight = table((value) => value);
  const colours = isColour(map) && map.linear ? table(toSrgb) : straight;
  const alphas = map.channels % 2 ? table(() => 1) : straight;
  return (codes, out) => {
    for (let at = 0; at < codes.length; at++) out[at] = (at % 4 < 3 ? colours : alphas)[codes[at]];
  };
}
async function narrowedInPieces(codes, map) {
  if (codes instanceof Uint8Array) return codes;
  const [out, narrow] = [new Uint8Array(codes.length), narrowing(map)];
  const work = (start, end) => narrow(codes.subarray(start, end), out.subarray(start));
  await inPieces(codes.length, work);
  return out;
}

// src/images.ts
import { decodeMaps } from "./texcodec.js";
async function decodeImages(bytes, stream, maps, { worker = true, ...options }) {
  const decoded = await decodeMaps(bytes, {
    ...options,
    maps: maps.map(({ name }) => name),
    bits: maps.some(isFloat) ? 16 : 8,
    rgba: true,
    worker
  });
  const images = /* @__PURE__ */ new Map();
  for (const map of maps) {
    const { width, height, data } = decoded[map.name];
    images.set(map, { width, height, data: await narrowedInPieces(data, map) });
  }
  return images;
}

// src/levels.ts
var COARSE_SIDE = 256;
var SURE_SIDE = 2048;
var probed;
function mostSide() {
  if (probed) return probed;
  const canvas = typeof OffscreenCanvas === "undefined" ? void 0 : new OffscreenCanvas(1, 1);
  const context = canvas?.getContext("webgl2");
  probed = context?.getParameter(context.MAX_TEXTURE_SIZE) ?? Infinity;
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return probed;
}
function levelsOf(maps, { halvings = 0, progressive }, most) {
  const longest = Math.max(1, ...maps.flatMap(({ width, height }) => [width, height]));
  let sharp = whole("halvings", halvings, 0);
  while (longest / 2 ** sharp > SURE_SIDE && longest / 2 ** sharp > (most ?? mostSide())) sharp++;
  const coarse = progressive ? Math.floor(Math.log2(longest / COARSE_SIDE)) : 0;
  return { sharp, coarse: Math.max(sharp, coarse) };
}
function checkLoading(options, others) {
  known(options, `halvings maxMemory worker progressive onUpdate ${others}`);
  if (options.onUpdate != null && typeof options.onUpdate !== "function") {
    refuse("onUpdate must be a function");
  }
  return { ...options };
}

// src/request.ts
var DEFAULT_MEMORY = 2 ** 30;
function copyOf(bytes) {
  if (ArrayBuffer.isView(bytes)) {
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength).slice();
  }
  if (!Object.prototype.toString.call(bytes).endsWith("ArrayBuffer]")) {
    refuse("a stream is a Uint8Array or an ArrayBuffer; read or fetch the file first");
  }
  return new Uint8Array(bytes).slice();
}

// src/loading.ts
import { decodeAtlas } from "./texcodec.js";
function checked(options, others = "") {
  if (options.compressed && !isRenderer(options.compressed)) {
    refuse("compressed must be the renderer, whose formats are asked for");
  }
  return checkLoading(options, `compressed endless seed${others}`);
}
async function loadImages(given, stream, maps, options) {
  const { maxMemory, worker = true, endless: endless2, seed, compressed: renderer } = options;
  const levels = levelsOf(maps, options);
  const bytes = copyOf(given);
  const decoded = (halvings, even) => decodeImages(bytes, stream, maps, { halvings, maxMemory, worker, even });
  const [atlas, plain] = await Promise.all([
    endless2 ? decodeAtlas(bytes, { maxMemory, worker }) : void 0,
    !endless2 || stream.wrapsX && stream.wrapsY ? decoded(levels.coarse) : void 0
  ]);
  const surface = atlas && new Surface(atlas, levels.sharp, seed);
  if (surface) watchForRenderers();
  const images = plain && !atlas?.even ? plain : await decoded(levels.coarse, atlas?.even);
  const sidesOf = ({ name }) => maps.filter((map) => map.name === name).flatMap(({ width, height }) => [width, height]).map((side) => Math.max(Math.round(side / 2 ** levels.sharp), 1));
  const compression = renderer ? { renderer, sidesOf, maxMemory, worker } : void 0;
  const shared = { stream, surface, compression };
  const sharp = async () => ({ ...shared, images: await decoded(levels.sharp, atlas?.even) });
  return { ...shared, images, sharp: levels.coarse > levels.sharp ? sharp : void 0 };
}

// src/steps.ts
var STEP_PIXELS = 2 ** 22;
function nextFrame() {
  return new Promise((resolve) => {
    if (typeof requestAnimationFrame === "function") requestAnimationFrame(resolve);
    setTimeout(resolve, 50);
  });
}
var Steps = class {
  constructor(options) {
    this.options = options;
  }
  options;
  waiting = [];
  left = 0;
  hasStarted = false;
  add(decode) {
    this.left++;
    this.waiting.push(decode);
    if (this.hasStarted) this.start();
  }
  /** Call it as the load resolves. With no core to spare, the first picture has the first turn. */
  start() {
    if (!this.hasStarted && this.left === 0) this.add(() => Promise.resolve([]));
    this.hasStarted = true;
    const resolved = new Promise((resolve) => setTimeout(resolve));
    const hasWorkers = this.options.worker !== false && typeof Worker !== "undefined";
    for (const decode of this.waiting.splice(0)) {
      const decoding = hasWorkers && navigator.hardwareConcurrency > 2 ? decode() : resolved.then(decode);
      void this.take(decoding.finally(() => resolved));
    }
  }
  async take(decoding) {
    let [textures, pixels] = [[], 0];
    let failure;
    try {
      for (const change of await decoding) {
        if (pixels >= STEP_PIXELS) {
          this.tell({ textures, done: false });
          [textures, pixels] = [[], 0];
          await nextFrame();
        }
        textures.push(...await change.apply());
        pixels += change.size.width * change.size.height;
      }
    } catch (error) {
      console.error(error);
      failure = { error };
    }
    this.tell({ textures, done: --this.left === 0, ...failure });
  }
  /** What the callback throws is the page's error, and stops nothing here. */
  tell(update) {
    queueMicrotask(() => this.options.onUpdate?.(update));
  }
};

// src/progressive.ts
var families = /* @__PURE__ */ new WeakMap();
function followClones(texture, family = /* @__PURE__ */ new Set()) {
  if (families.has(texture)) return;
  families.set(texture, family.add(texture));
  const clone = texture.clone.bind(texture);
  const value = () => {
    const copy = clone();
    followClones(copy, family);
    return copy;
  };
  Object.defineProperty(texture, "clone", { value, configurable: true, writable: true });
}
var familyOf = (texture) => [...families.get(texture) ?? [texture]];
function replace(coarse, sharp) {
  const { source } = coarse;
  const family = [...families.get(coarse) ?? []];
  for (const texture of family) {
    families.delete(texture);
    delete texture.clone;
  }
  const changed = family.filter((texture) => sharp && texture.source === source);
  for (const texture of changed) {
    texture.dispose();
    Object.assign(texture, { source: sharp?.source, mipmaps: sharp?.mipmaps, needsUpdate: true });
    if (sharp) becomeLike(texture, sharp);
  }
  return changed;
}
var Sharpening = class extends Steps {
  /**
   * `sharp` gives the same textures in the same order. Without it, they are as sharp as asked.
   * Updates leave out textures of which the caller gets `onlyClones`.
   */
  follow(coarse, sharp, onlyClones = false) {
    if (!sharp) return coarse.forEach((texture) => replace(texture, void 0));
    for (const texture of coarse) followClones(texture);
    this.add(
      async () => (await sharp()).map((texture, index) => ({
        size: texture.image,
        apply: () => replace(coarse[index], texture).filter((own) => !onlyClones || own !== coarse[index])
      }))
    );
  }
};

// src/slots.ts
var O = "occlusion";
var R = "roughness";
var M = "metalness";
var G = "gloss";
var H = "height";
var PACKINGS = [
  [/^(a?orm|orme|arm|occlusionroughnessmetallic)$/, [O, R, M]],
  [/^(rma|rmao)$/, [R, M, O]],
  [/^(mra|mrao|mro)$/, [M, R, O]],
  [/^mrh$/, [M, R, H]],
  [/^mr$/, [M, R]],
  [/^(ord|ordp|orh)$/, [O, R, H]],
  [/^dpr$/, [H, R]],
  [/^(mads|maskmap)$/, [M, O, null, G]],
  [/^(metal(lic|ness)?rough(ness)?|roughnessmetallic)$/, [null, R, M]],
  [/^metallic(smoothness|gloss(iness)?)?$/, [M, null, null, G]],
  [/^spec(ular)?(smoothness|gloss(iness)?)?$/, [null, null, null, G]],
  [/^rough(ness)?$/, [O, R]]
];
var LONGEST_PHRASE = 3;
function wordsOf(name) {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
}
function packedRoles(name) {
  const words = wordsOf(name);
  for (let end = words.length; end > 0; end--) {
    for (let start = Math.max(0, end - LONGEST_PHRASE); start < end; start++) {
      const phrase = words.slice(start, end).join("");
      const packing = PACKINGS.find(([pattern]) => pattern.test(phrase));
      if (packing) return packing[1];
    }
  }
  return [O, R];
}
function isDirectX({ name }) {
  return /directx|(normal|nor|nrm)dx/i.test(name) || wordsOf(name).includes("dx");
}
function rank(map) {
  if (map.role !== "normal") return Number(map.role === "packed");
  const isOfAnotherLayer = /(bent|coat|detail|sheen|world|object)(space)?no?r/.test(
    wordsOf(map.name).join("")
  );
  return 2 * Number(isOfAnotherLayer) + Number(isDirectX(map));
}
function slotsOf(maps) {
  const slots = {};
  for (const map of [...maps].sort((a, b) => rank(a) - rank(b))) {
    if (map.role !== "packed") {
      slots[map.role] ??= { map };
      continue;
    }
    for (const [channel, role] of packedRoles(map.name).slice(0, map.channels).entries()) {
      if (role) slots[role] ??= { map, channel: map.channels === 2 ? 3 * channel : channel };
    }
  }
  return slots;
}

// src/loader.ts
import { info, preload, TexcodecError as TexcodecError2 } from "./texcodec.js";
var [RED, GREEN, BLUE, ALPHA] = [0, 1, 2, 3];
var SCALARS = [
  ["aoMap", "occlusion", RED],
  ["roughnessMap", "roughness", GREEN],
  ["roughnessMap", "gloss", GREEN],
  ["metalnessMap", "metalness", BLUE],
  ["alphaMap", "opacity", GREEN],
  ["bumpMap", "height", RED]
];
function blankTexture(flipY = true) {
  const texture = new DataTexture2();
  texture.flipY = flipY;
  texture.generateMipmaps = true;
  texture.magFilter = LinearFilter2;
  texture.minFilter = LinearMipmapLinearFilter;
  return texture;
}
async function greyOf(image, channel, invert) {
  const [from, data] = [image.data, new Uint8Array(image.data.length)];
  await inPieces(data.length, (start, end) => {
    for (let at = start; at < end; at += 4) {
      data[at] = data[at + 1] = data[at + 2] = from[at + channel] ^ (invert ? 255 : 0);
      data[at + 3] = 255;
    }
  });
  return { ...image, data };
}
function textureOf({ stream, surface }, { flipY }, map, image, channel) {
  const texture = blankTexture(flipY);
  texture.image = image;
  texture.name = map.name;
  texture.colorSpace = isColour(map) ? SRGBColorSpace3 : NoColorSpace;
  const atAnEdge = surface ? MirroredRepeatWrapping : ClampToEdgeWrapping;
  texture.wrapS = stream.wrapsX ? RepeatWrapping2 : atAnEdge;
  texture.wrapT = stream.wrapsY ? RepeatWrapping2 : atAnEdge;
  texture.needsUpdate = true;
  if (surface) {
    const bits = surface.atlas.levelled[map.name];
    addMap(texture, surface, channel === void 0 ? bits : (bits >> channel & 1) * 7);
  }
  return texture;
}
function texturesOf(loaded, options) {
  return new Map(
    [...loaded.images].map(([map, image]) => [map, textureOf(loaded, options, map, image)])
  );
}
var LOOSE_SLOTS = {
  colour: "map",
  normal: "clearcoatNormalMap",
  opacity: "alphaMap"
};
async function looseTextures(loaded, options) {
  const textures = texturesOf(loaded, options);
  const uses = [...textures].map(([{ role, channels }, texture]) => {
    const isRed = channels === 1 && (role === "height" || role === "occlusion");
    return {
      maps: { [isRed ? "bumpMap" : LOOSE_SLOTS[role] ?? "any"]: texture },
      alphaTest: "unknown"
    };
  });
  const compressed = await compressAll(uses, loaded.compression);
  return [...textures.values()].map((texture) => compressed.get(texture) ?? texture);
}
async function setTransparency(material, { data }, channel) {
  let [clear, partial, least] = [0, 0, 255];
  await inPieces(data.length, (start, end) => {
    for (let at = start + channel; at < end; at += 4) {
      least = Math.min(least, data[at]);
      if (data[at] < 32) clear++;
      else if (data[at] < 224) partial++;
    }
  });
  if (clear > partial) material.alphaTest = 0.5;
  else if (least < 255) material.transparent = true;
}
async function materialOf(loaded, options, slots) {
  const textures = texturesOf(loaded, options);
  const whole2 = (slot) => (slot && textures.get(slot.map)) ?? null;
  const material = new MeshStandardMaterial();
  material.map = whole2(slots.colour);
  material.normalMap = whole2(slots.normal);
  material.emissiveMap = whole2(slots.emission);
  for (const [property, role, wanted] of SCALARS) {
    const slot = slots[role];
    const image = slot && loaded.images.get(slot.map);
    if (!image) continue;
    const channel = slot.channel ?? wanted;
    material[property] = channel === wanted && role !== "gloss" ? whole2(slot) : textureOf(
      loaded,
      options,
      slot.map,
      await greyOf(image, channel, role === "gloss"),
      channel
    );
  }
  if (slots.normal && isDirectX(slots.normal.map)) material.normalScale.y = -1;
  if (material.metalnessMap) material.metalness = 1;
  if (material.emissiveMap) material.emissive.set(16777215);
  if (material.alphaMap) await setTransparency(material, material.alphaMap.image, GREEN);
  else if (material.map && slots.colour?.map.channels !== 3)
    await setTransparency(material, material.map.image, ALPHA);
  const maps = Object.fromEntries(SLOTS.map((slot) => [slot, material[slot]]));
  const alphaTest = material.alphaTest || (material.transparent ? 0 : void 0);
  const compressed = await compressAll([{ maps, alphaTest }], loaded.compression);
  for (const [slot, texture] of Object.entries(maps)) {
    if (texture) Object.assign(material, { [slot]: compressed.get(texture) ?? texture });
  }
  return material;
}
var mapsIn = (material) => [...new Set(SLOTS.flatMap((slot) => material[slot] ?? []))];
function sharpen({ sharp }, options, textures, make = (loaded) => looseTextures(loaded, options)) {
  if (!options.progressive) return;
  const sharpening = new Sharpening(options);
  sharpening.follow(textures, sharp && (() => sharp().then(make)));
  sharpening.start();
}
function defaultsOf(texture) {
  const names = ["name", "colorSpace", "wrapS", "wrapT"];
  const unset = new Set(names);
  for (const name of names) {
    const start = texture[name];
    const set = (value) => {
      unset.delete(name);
      Object.defineProperty(texture, name, { value, writable: true });
    };
    Object.defineProperty(texture, name, { get: () => start, set });
  }
  return (other) => unset.forEach((name) => Object.assign(texture, { [name]: other[name] }));
}
var TexcodecLoader = class extends Loader {
  options = {};
  setOptions(options) {
    this.options = checked(options, " flipY");
    return this;
  }
  /** Load a texture, or a material's colour map. What is returned gets its pixels later. */
  load(url, onLoad, onProgress, onError) {
    const texture = blankTexture(this.options.flipY);
    texture.colorSpace = SRGBColorSpace3;
    Object.assign(texture, { image: null });
    texture.wrapS = texture.wrapT = this.options.endless ? RepeatWrapping2 : ClampToEdgeWrapping;
    const settle = defaultsOf(texture);
    const { progressive, compressed } = this.options;
    if (progressive || compressed) followClones(texture);
    const fill = (bytes) => this.parseOne(bytes, { ...this.options, flipY: texture.flipY }, (loaded) => {
      const endless2 = mapOf(loaded);
      if (endless2) addMap(texture, endless2.surface, endless2.levelled);
      texture.image = loaded.image;
      for (const each of familyOf(texture)) becomeLike(each, loaded);
      if (!progressive) replace(texture, void 0);
      settle(loaded);
      texture.needsUpdate = true;
      return texture;
    });
    this.fetch(url, fill, onProgress).then(onLoad, onError ?? console.error);
    return texture;
  }
  /** Load a stream as a material, with each map in its place. */
  loadMaterial(url, onProgress) {
    return this.fetch(url, (bytes) => this.parseMaterial(bytes), onProgress);
  }
  /** Load every map as a texture, by name. */
  loadMaps(url, onProgress) {
    return this.fetch(url, (bytes) => this.parseMaps(bytes), onProgress);
  }
  /** `loadAsync`, from bytes. */
  parse(bytes) {
    return this.parseOne(bytes, this.options, (texture) => texture);
  }
  /** `loadMaps`, from bytes. */
  async parseMaps(bytes) {
    const [{ options }, stream] = [this, await info(bytes)];
    const loaded = await loadImages(bytes, stream, stream.maps, options);
    const textures = await looseTextures(loaded, options);
    sharpen(loaded, options, textures);
    return Object.fromEntries(stream.maps.map(({ name }, index) => [name, textures[index]]));
  }
  /** `loadMaterial`, from bytes. */
  async parseMaterial(bytes) {
    const [{ options }, stream] = [this, await info(bytes)];
    const slots = slotsOf(stream.maps);
    delete slots.specular;
    delete slots.data;
    if (slots.normal) delete slots.height;
    if (slots.roughness) delete slots.gloss;
    const maps = Object.values(slots).map(({ map }) => map);
    const loaded = await loadImages(bytes, stream, maps, options);
    const material = await materialOf(loaded, options, slots);
    const guessed = { alphaTest: material.alphaTest, transparent: material.transparent };
    sharpen(loaded, options, mapsIn(material), async (sharp) => {
      const twin = await materialOf(sharp, options, slots);
      if (material.alphaTest === guessed.alphaTest && material.transparent === guessed.transparent) {
        material.setValues({ alphaTest: twin.alphaTest, transparent: twin.transparent });
        if (twin.transparent !== guessed.transparent) material.needsUpdate = true;
      }
      return mapsIn(twin);
    });
    prepare(material);
    return material;
  }
  /** `adopt` gives the texture that the caller gets. */
  async parseOne(bytes, options, adopt) {
    const stream = await info(bytes);
    const map = slotsOf(stream.maps).colour?.map ?? stream.maps[0];
    const loaded = await loadImages(bytes, stream, [map], options);
    const [texture] = (await looseTextures(loaded, options)).map(adopt);
    sharpen(loaded, options, [texture]);
    return texture;
  }
  /** Fetch and parse a file as one item of the manager's, so that its onLoad awaits the decode. */
  async fetch(url, parse, onProgress) {
    const files = new FileLoader(this.manager).setResponseType("arraybuffer").setPath(this.path).setRequestHeader(this.requestHeader).setWithCredentials(this.withCredentials || this.crossOrigin === "use-credentials");
    this.manager.itemStart(url);
    void preload(this.options);
    try {
      return await parse(await files.loadAsync(url, onProgress));
    } catch (error) {
      if (error instanceof TexcodecError2) {
        error.message = `${url}: ${error.message}`;
        this.manager.itemError(url);
      }
      throw error;
    } finally {
      setTimeout(() => {
        this.manager.itemEnd(url);
      });
    }
  }
};

// src/plugin.ts
import {
  ClampToEdgeWrapping as ClampToEdgeWrapping2,
  DataTexture as DataTexture4,
  FileLoader as FileLoader2,
  LinearFilter as LinearFilter3,
  LinearMipmapLinearFilter as LinearMipmapLinearFilter2,
  LinearMipmapNearestFilter,
  LoaderUtils,
  MirroredRepeatWrapping as MirroredRepeatWrapping2,
  NearestFilter as NearestFilter2,
  NearestMipmapLinearFilter,
  NearestMipmapNearestFilter,
  RepeatWrapping as RepeatWrapping3,
  Texture as Texture2
} from "three";

// src/gltf.ts
var EXTENSION = "TEXCODEC_texture";
var extensionOf = ({ extensions }) => extensions?.[EXTENSION];
var placeOf = (image) => image?.bufferView ?? image?.uri;
function mapsIn2({ textures = [], images }, place) {
  return textures.map(extensionOf).map((own) => own && placeOf(images?.[own.source]) === place ? own.map ?? "" : void 0);
}
function alphaTestOf(material) {
  const { alphaMode, alphaCutoff = 0.5, pbrMetallicRoughness } = material;
  if (alphaMode !== "MASK") return alphaMode === "BLEND" ? 0 : void 0;
  const factor = pbrMetallicRoughness?.baseColorFactor?.[3] ?? 1;
  return alphaCutoff > 0 ? Math.min(alphaCutoff / factor, 1) : 0;
}

// src/kept.ts
import { DataTexture as DataTexture3 } from "three";
var LEAST_PIXELS = 64 * 64;
var contextOf = (width, height) => new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
function canRead() {
  const context = typeof OffscreenCanvas === "undefined" ? null : contextOf(16, 16);
  const drawn = new Uint8ClampedArray(1024).map((_, at) => at % 4 < 3 ? at % 251 : 255);
  context?.putImageData(new ImageData(drawn, 16), 0, 0);
  return context?.getImageData(0, 0, 16, 16).data.join() === drawn.join();
}
async function opaquePixelsOf(image) {
  await pause();
  if (!canRead()) return void 0;
  const { width, height } = image;
  const data = new Uint8Array(4 * width * height);
  let isOpaque = true;
  const read = (top, bottom) => {
    const context = isOpaque ? contextOf(width, bottom - top) : null;
    context?.drawImage(image, 0, -top);
    const rows = context?.getImageData(0, 0, width, bottom - top).data ?? [0, 0, 0, 0];
    for (let at = 3; at < rows.length; at += 4) if (rows[at] < 255) isOpaque = false;
    data.set(rows, 4 * width * top);
  };
  await inPieces(height, read, 4 * width);
  return isOpaque ? { width, height, data } : void 0;
}
async function compressKept(given, usesOf2, { compressed: renderer, maxMemory, worker = true }) {
  const image = given;
  const sides = [image.width, image.height];
  if (!renderer || sides[0] * sides[1] < LEAST_PIXELS || sides.some((side) => side % 4)) return;
  const pixels = await opaquePixelsOf(image);
  if (!pixels) return;
  const texture = new DataTexture3(pixels.data, ...sides);
  const uses = usesOf2(texture).map(({ maps: { normalMap, ...maps } }) => ({
    maps: { ...maps, wholeNormalMap: normalMap }
  }));
  const compression = { renderer, sidesOf: () => sides, maxMemory, worker };
  return (await compressAll(uses, compression)).get(texture);
}

// src/materials.ts
var CORE_SLOTS = {
  baseColorTexture: ["map"],
  occlusionTexture: ["aoMap"],
  metallicRoughnessTexture: ["roughnessMap", "metalnessMap"],
  specularTexture: ["specularIntensityMap"]
};
function slotsIn(definition) {
  if (typeof definition !== "object" || !definition) return [];
  return Object.entries(definition).flatMap(([key, value]) => {
    const index = key.endsWith("Texture") ? value?.index : void 0;
    if (index === void 0) return slotsIn(value);
    const slots = CORE_SLOTS[key] ?? [key.replace(/Texture$/, "Map")];
    return slots.map((slot) => [slot, index]);
  });
}
var texturesIn = (definition) => slotsIn(definition).map(([, index]) => index);
function usesOf(materials, at) {
  return materials.map((material) => ({
    maps: Object.fromEntries(slotsIn(material).map(([slot, index]) => [slot, at(index)])),
    alphaTest: alphaTestOf(material)
  }));
}

// src/plugin.ts
import { info as info2, preload as preload2, TexcodecError as TexcodecError3 } from "./texcodec.js";
var FILTERS = {
  9728: NearestFilter2,
  9729: LinearFilter3,
  9984: NearestMipmapNearestFilter,
  9985: LinearMipmapNearestFilter,
  9986: NearestMipmapLinearFilter
};
var WRAPPINGS = {
  33071: ClampToEdgeWrapping2,
  33648: MirroredRepeatWrapping2
};
var LEVELLED = {
  map: 7,
  normalMap: 3,
  aoMap: 3,
  roughnessMap: 3,
  metalnessMap: 3
};
function liesAlike(first, second) {
  return first.channel === second.channel && first.rotation === second.rotation && first.offset.equals(second.offset) && first.repeat.equals(second.repeat);
}
async function texturesOf2({ images, surface, compression }, names, materials) {
  const textures = [...images].map(([{ name }, { data, width, height }]) => {
    const texture = Object.assign(new DataTexture4(data, width, height), { name });
    if (surface) addMap(texture, surface, surface.atlas.levelled[name]);
    return texture;
  });
  const at = (index) => textures.find(({ name }) => name === names[index]);
  const compressed = await compressAll(usesOf(materials, at), compression);
  return textures.map((texture) => compressed.get(texture) ?? texture);
}
var TexcodecPlugin = class {
  constructor(parser, options = {}) {
    this.parser = parser;
    this.options = checked(options);
    this.sharpening = new Sharpening(options);
    if (this.json.extensionsUsed?.includes(EXTENSION)) void preload2(options);
  }
  parser;
  name = EXTENSION;
  /** Each stream's maps by name. Their clones share one copy of the pixels on the GPU. */
  streams = /* @__PURE__ */ new Map();
  /** For each surface, the plain images that move with it, by their own `source`. */
  followers = /* @__PURE__ */ new Map();
  /** The blocks of the images that `pack` has kept, by their index. */
  kept = /* @__PURE__ */ new Map();
  options;
  sharpening;
  get json() {
    return this.parser.json;
  }
  loadTexture(index) {
    const extension = this.json.textures[index].extensions?.[EXTENSION];
    if (!extension) return this.mayCompress(index) ? this.keptTexture(index) : null;
    return this.textureOf(index, extension.source, extension.map).catch((error) => {
      if (error instanceof TexcodecError3) {
        error.message = error.message.replace(/^(image \d+: )?/, `image ${extension.source}: `);
      }
      throw error;
    });
  }
  loadMaterial(index) {
    if (!this.json.materials?.some((_, each) => this.isEndless(each))) return null;
    return this.parser.loadMaterial(index).then((material) => {
      if (!SLOTS.some((slot) => mapOf(material[slot]))) return material;
      if (this.isEndless(index)) this.movePlainImages(material);
      setEndless(material, { endless: this.isEndless(index) });
      return material;
    });
  }
  afterRoot() {
    if (this.options.progressive) this.sharpening.start();
    return null;
  }
  /** Whether a plain texture is one of a packed scene's, and is not pixel art. */
  mayCompress(index) {
    const { extensionsUsed, textures, samplers } = this.json;
    const { extensions = {}, sampler = -1 } = textures[index];
    return Boolean(this.options.compressed && extensionsUsed?.includes(EXTENSION)) && Object.keys(extensions).length === 0 && FILTERS[samplers?.[sampler]?.magFilter ?? 0] !== NearestFilter2;
  }
  /** In a progressive load, its pixels are shown until its blocks are there. */
  async keptTexture(index) {
    const { textures, materials = [] } = this.json;
    const [{ source }, texture] = [textures[index], await this.parser.loadTexture(index)];
    if (!(texture instanceof Texture2)) return texture;
    const blocks = () => {
      const uses = (own) => usesOf(materials, (each) => textures.at(each)?.source === source ? own : void 0);
      const made = this.kept.get(source) ?? compressKept(texture.image, uses, this.options);
      this.kept.set(source, made);
      return made;
    };
    followClones(texture);
    if (!this.options.progressive) replace(texture, await blocks());
    else this.sharpening.follow([texture], async () => [await blocks() ?? []].flat());
    return texture;
  }
  isEndless(material) {
    const { materials, textures, samplers } = this.json;
    const { endless: endless2 } = this.options;
    if (materials?.[material].extensions?.[EXTENSION]?.endless === true) return endless2 ?? true;
    if (!endless2) return false;
    return texturesIn(materials?.[material]).every((index) => {
      const { wrapS = 0, wrapT = 0 } = samplers?.[textures.at(index)?.sampler ?? -1] ?? {};
      return ![WRAPPINGS[wrapS], WRAPPINGS[wrapT]].includes(ClampToEdgeWrapping2);
    });
  }
  /** Make the images that were not packed move with those that were. */
  movePlainImages(maps) {
    const leaders = SLOTS.flatMap((slot) => (mapOf(maps[slot]) && maps[slot]) ?? []);
    for (const slot of SLOTS) {
      const plain = maps[slot];
      if (!plain || mapOf(plain)) continue;
      const surface = mapOf(leaders.find((leader) => liesAlike(leader, plain)))?.surface;
      if (!surface) continue;
      const followers = this.followers.get(surface) ?? /* @__PURE__ */ new Map();
      const follower = followers.get(plain.source) ?? new Texture2(plain.image);
      this.followers.set(surface, followers.set(plain.source, follower));
      const texture = maps[slot] = plain.clone();
      texture.source = follower.source;
      texture.needsUpdate = true;
      addMap(texture, surface, LEVELLED[slot] ?? 0);
      this.parser.associations.set(texture, this.parser.associations.get(plain) ?? {});
    }
  }
  async textureOf(index, source, name = "") {
    const { textures, images, samplers } = this.json;
    const definition = textures[index];
    const place = placeOf(images?.[source]);
    if (place === void 0) throw new TexcodecError3("damaged", "the scene holds no such image");
    const maps = this.streams.get(place) ?? this.decode(place);
    this.streams.set(place, maps);
    const texture = (await maps).get(name)?.clone();
    if (!texture) {
      throw new TexcodecError3("bad-map", `the stream has no map ${JSON.stringify(name)}`);
    }
    const original = images?.[definition.source ?? source];
    texture.name = definition.name ?? original?.name ?? name;
    if (typeof original?.extras === "object") Object.assign(texture.userData, original.extras);
    const sampler = samplers?.[definition.sampler ?? -1] ?? {};
    texture.magFilter = FILTERS[sampler.magFilter ?? 0] === NearestFilter2 ? NearestFilter2 : LinearFilter3;
    texture.minFilter = FILTERS[sampler.minFilter ?? 0] ?? LinearMipmapLinearFilter2;
    texture.wrapS = WRAPPINGS[sampler.wrapS ?? 0] ?? RepeatWrapping3;
    texture.wrapT = WRAPPINGS[sampler.wrapT ?? 0] ?? RepeatWrapping3;
    const hasLevels = texture.minFilter !== NearestFilter2 && texture.minFilter !== LinearFilter3;
    texture.generateMipmaps = hasLevels && texture.mipmaps.length === 0;
    if (!hasLevels) texture.mipmaps.splice(1);
    texture.needsUpdate = true;
    this.parser.associations.set(texture, { textures: index });
    return texture;
  }
  /** Decode, in one call, the maps of a stream that any texture names. */
  async decode(place) {
    const { materials = [] } = this.json;
    const names = mapsIn2(this.json, place);
    const isEndless = materials.some(
      (material, index) => this.isEndless(index) && texturesIn(material).some((each) => names[each] !== void 0)
    );
    const bytes = await this.read(place);
    await pause();
    const stream = await info2(bytes);
    const maps = stream.maps.filter(({ name }) => names.includes(name));
    const options = { ...this.options, endless: isEndless && stream.endless };
    const loaded = await loadImages(bytes, stream, maps, options);
    const make = (each) => texturesOf2(each, names, materials);
    const [{ sharp }, made] = [loaded, await make(loaded)];
    this.sharpening.follow(made, sharp && (() => sharp().then(make)), true);
    return new Map(maps.map(({ name }, index) => [name, made[index]]));
  }
  async read(place) {
    if (typeof place === "number") {
      return await this.parser.getDependency("bufferView", place);
    }
    const { manager, path, requestHeader, withCredentials, crossOrigin } = this.parser.options;
    const files = new FileLoader2(manager).setResponseType("arraybuffer").setRequestHeader(requestHeader).setWithCredentials(withCredentials || crossOrigin === "use-credentials");
    return await files.loadAsync(LoaderUtils.resolveURL(place, path));
  }
};

// src/three.ts
void preload3({ worker: false });
export {
  TexcodecLoader,
  TexcodecPlugin,
  setEndless,
  withCanvases
};
