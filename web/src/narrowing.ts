/** A map's code values as a screen or a GPU takes them: 8 bits, with colours in sRGB. */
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

/** RGBA code values as 8-bit ones. */
export function narrowed(codes: Pixels["data"], map: MapInfo): Uint8Array<ArrayBuffer> {
  if (codes instanceof Uint8Array) return codes;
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
  return new Uint8Array(codes.length).map((_, at) => (at % 4 === 3 ? alphas : colours)[codes[at]]);
}
