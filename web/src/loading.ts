/** Decodes what the loader and the plugin make their textures of. */
import { watchForRenderers } from "./endless.js";
import { decodeImages, type Rgba } from "./images.js";
import { Surface } from "./shader/surfaces.js";
import { decodeAtlas } from "./texcodec.js";
import type { Bytes, Info, MapInfo, Options } from "./types.js";

export interface Loaded {
  stream: Info;
  images: Map<MapInfo, Rgba>;
  /** If the maps are to be endless. */
  surface?: Surface;
}

export async function loadImages(
  bytes: Bytes,
  stream: Info,
  maps: MapInfo[],
  { halvings, maxMemory, worker = true, endless, seed }: Options & { endless?: boolean },
): Promise<Loaded> {
  const decoded = (even?: boolean) =>
    decodeImages(bytes, stream, maps, { halvings, maxMemory, worker, even });
  if (!endless) return { stream, images: await decoded() };
  // The encoder evens no source that tiles, so its maps need not wait for the atlas to say so.
  const [atlas, plain] = await Promise.all([
    decodeAtlas(bytes, { maxMemory, worker }),
    stream.wrapsX && stream.wrapsY ? decoded() : undefined,
  ]);
  const surface = new Surface(atlas, halvings, seed);
  watchForRenderers();
  return { stream, images: plain && !atlas.even ? plain : await decoded(atlas.even), surface };
}
