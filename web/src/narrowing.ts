/** A map's code values as a screen or a GPU takes them: 8 bits, with colours in sRGB. */
import { inPieces } from "./pause.js";
import type { MapInfo, Pixels } from "./types.js";

/** How far filtering and compression take a float map of 0..1 outside that range. */
const OVERSHOOT = 0.01;

export const isColour = ({ role }: MapInfo): boolean => role === "colour" || role === "emission";

export const isFloat = ({ type }: MapInfo): boolean => type.startsWith("float");

function toSrgb(light: number): number {
  return light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055;
}

/** The floats that become black and white, as in Python's `material/ranges.py`. */
function blackAndWhite({ role, span }: MapInfo): [number, number] {
  if (span[0] >= -OVERSHOOT && span[1] <= 1 + OVERSHOOT) return [0, 1];
  if (role === "normal") return [-1, 1];
  return (role === "height" || role === "data") && span[0] < span[1] ? span : [0, 1];
}

/** Gives a function that writes a map's 16-bit RGBA as 8 bits. */
function narrowing(map: MapInfo): (codes: Uint16Array, out: Uint8Array) => void {
  const [black, white] = blackAndWhite(map);
  const [least, largest] = map.span;
  const table = (curve: (value: number) => number) =>
    new Uint8ClampedArray(65536).map((_, code) => {
      const value = least + ((largest - least) * code) / 65535;
      return 255 * curve((value - black) / (white - black));
    });
  const straight = table((value) => value);
  const colours = isColour(map) && map.linear ? table(toSrgb) : straight;
  const alphas = map.channels % 2 ? table(() => 1) : straight;
  return (codes, out) => {
    for (let at = 0; at < codes.length; at++) out[at] = (at % 4 < 3 ? colours : alphas)[codes[at]];
  };
}

/** RGBA code values as 8-bit ones. */
export function narrowed(codes: Pixels["data"], map: MapInfo): Uint8Array<ArrayBuffer> {
  if (codes instanceof Uint8Array) return codes;
  const out = new Uint8Array(codes.length);
  narrowing(map)(codes, out);
  return out;
}

/** The same, in short tasks. */
export async function narrowedInPieces(codes: Pixels["data"], map: MapInfo) {
  if (codes instanceof Uint8Array) return codes;
  const [out, narrow] = [new Uint8Array(codes.length), narrowing(map)];
  const work = (start: number, end: number) =>
    narrow(codes.subarray(start, end), out.subarray(start));
  await inPieces(codes.length, work);
  return out;
}
