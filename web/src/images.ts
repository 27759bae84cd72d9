/** Maps as a screen or a GPU takes them: 8-bit RGBA, with colours in sRGB. */
import { decodeMaps } from "./texcodec.js";
import type { Bytes, Info, MapInfo, Options } from "./types.js";

export interface Rgba {
  width: number;
  height: number;
  data: Uint8Array<ArrayBuffer>;
}

export type ImageOptions = Omit<Options, "bits" | "rgba">;

/** How far filtering and compression take a float map of 0..1 outside that range. */
const OVERSHOOT = 0.01;

export const isColour = ({ role }: MapInfo): boolean => role === "colour" || role === "emission";

const isFloat = ({ type }: MapInfo): boolean => type.startsWith("float");

function toSrgb(light: number): number {
  return light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055;
}

/** The floats that become black and white, as in Python's `material/ranges.py`. */
function blackAndWhite({ role, span }: MapInfo): [number, number] {
  if (span[0] >= -OVERSHOOT && span[1] <= 1 + OVERSHOOT) return [0, 1];
  if (role === "normal") return [-1, 1];
  return (role === "height" || role === "data") && span[0] < span[1] ? span : [0, 1];
}

/** 16-bit RGBA code values as 8-bit ones. */
function narrowed(codes: Uint16Array, map: MapInfo, isLinear: boolean): Uint8Array<ArrayBuffer> {
  const [black, white] = blackAndWhite(map);
  const [least, largest] = map.span;
  const table = (curve: (value: number) => number) =>
    new Uint8ClampedArray(65536).map((_, code) => {
      const value = least + ((largest - least) * code) / 65535;
      return 255 * curve((value - black) / (white - black));
    });
  const straight = table((value) => value);
  const colours = isLinear ? table(toSrgb) : straight;
  const alphas = map.channels % 2 ? table(() => 1) : straight;
  return new Uint8Array(codes.length).map((_, at) => (at % 4 === 3 ? alphas : colours)[codes[at]]);
}

/** Decode some of a stream's maps, off the main thread unless the options say otherwise. */
export async function decodeImages(
  bytes: Bytes,
  stream: Info,
  maps: MapInfo[],
  { worker = true, ...options }: ImageOptions,
): Promise<Map<MapInfo, Rgba>> {
  const decoded = await decodeMaps(bytes, {
    ...options,
    maps: maps.map(({ name }) => name),
    bits: maps.some(isFloat) ? 16 : 8,
    rgba: true,
    worker,
  });
  return new Map(
    maps.map((map) => {
      const { width, height, data } = decoded[map.name];
      if (data instanceof Uint8Array) return [map, { width, height, data }];
      const isLinear = isColour(map) && map.linear;
      return [map, { width, height, data: narrowed(data, map, isLinear) }];
    }),
  );
}
