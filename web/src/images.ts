/** Maps as a screen or a GPU takes them: 8-bit RGBA, with colours in sRGB. */
import { isFloat, narrowedInPieces } from "./narrowing.js";
import { decodeMaps } from "./texcodec.js";
import type { Bytes, Info, MapInfo, Options } from "./types.js";

export { isColour } from "./narrowing.js";

export interface Rgba {
  width: number;
  height: number;
  data: Uint8Array<ArrayBuffer>;
}

export type ImageOptions = Omit<Options, "bits" | "rgba">;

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
  const images = new Map<MapInfo, Rgba>();
  for (const map of maps) {
    const { width, height, data } = decoded[map.name];
    images.set(map, { width, height, data: await narrowedInPieces(data, map) });
  }
  return images;
}
