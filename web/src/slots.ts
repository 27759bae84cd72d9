/** Which map, and which channel of it, gives each property of a surface. */
import type { MapInfo, Role } from "./types.js";

export interface Slot {
  map: MapInfo;
  /** In the map as RGBA. Undefined if the whole map has the role. */
  channel?: number;
}

export type Slots = Partial<Record<Role, Slot>>;

const O = "occlusion";
const R = "roughness";
const M = "metalness";
const G = "gloss";
const H = "height";

/** The role of each channel of a packed map, by the last of these words in its name. */
const PACKINGS: [RegExp, (Role | null)[]][] = [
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
  [/^rough(ness)?$/, [O, R]],
];
/** As in OcclusionRoughnessMetallic. */
const LONGEST_PHRASE = 3;

function wordsOf(name: string): string[] {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
}

function packedRoles(name: string): (Role | null)[] {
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

/** Whether a normal map's name says that its green points down. */
export function isDirectX({ name }: MapInfo): boolean {
  return /directx|(normal|nor|nrm)dx/i.test(name) || wordsOf(name).includes("dx");
}

/** Lower is better: a map of its own before a packed one, and OpenGL's normals before others. */
function rank(map: MapInfo): number {
  if (map.role !== "normal") return Number(map.role === "packed");
  const isOfAnotherLayer = /(bent|coat|detail|sheen|world|object)(space)?no?r/.test(
    wordsOf(map.name).join(""),
  );
  return 2 * Number(isOfAnotherLayer) + Number(isDirectX(map));
}

export function slotsOf(maps: MapInfo[]): Slots {
  const slots: Slots = {};
  for (const map of [...maps].sort((a, b) => rank(a) - rank(b))) {
    if (map.role !== "packed") {
      slots[map.role] ??= { map };
      continue;
    }
    for (const [channel, role] of packedRoles(map.name).slice(0, map.channels).entries()) {
      // As RGBA, the second of two channels is alpha.
      if (role) slots[role] ??= { map, channel: map.channels === 2 ? 3 * channel : channel };
    }
  }
  return slots;
}
