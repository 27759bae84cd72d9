/** Decodes what the loader and the plugin make their textures of. */
import type { Texture } from "three";
import { type EndlessOptions, watchForRenderers } from "./endless.js";
import { decodeImages, type Rgba } from "./images.js";
import { checkLoading, levelsOf } from "./levels.js";
import { copyOf } from "./request.js";
import { Surface } from "./shader/surfaces.js";
import type { ProgressiveOptions } from "./steps.js";
import { decodeAtlas } from "./texcodec.js";
import type { Bytes, Info, MapInfo, Options } from "./types.js";

/** As for `decode`, but `worker` is true by default. */
export type LoadingOptions = Pick<Options, "halvings" | "maxMemory" | "worker"> &
  EndlessOptions &
  ProgressiveOptions<Texture>;

export interface Loaded {
  stream: Info;
  images: Map<MapInfo, Rgba>;
  /** If the maps are to be endless. */
  surface?: Surface;
  /** If the images are coarse ones: decodes the sharp ones. */
  sharp?: () => Promise<Loaded>;
}

export const checked = (options: LoadingOptions) => checkLoading(options, "endless seed");

export async function loadImages(
  given: Bytes,
  stream: Info,
  maps: MapInfo[],
  options: LoadingOptions,
): Promise<Loaded> {
  const { maxMemory, worker = true, endless, seed } = options;
  const levels = levelsOf(maps, options);
  const bytes = copyOf(given); // The caller may reuse its buffer before the sharp maps are due.
  const decoded = (halvings: number, even?: boolean) =>
    decodeImages(bytes, stream, maps, { halvings, maxMemory, worker, even });
  // The encoder evens no source that tiles, so its maps need not wait for the atlas to say so.
  const [atlas, plain] = await Promise.all([
    endless ? decodeAtlas(bytes, { maxMemory, worker }) : undefined,
    !endless || (stream.wrapsX && stream.wrapsY) ? decoded(levels.coarse) : undefined,
  ]);
  const surface = atlas && new Surface(atlas, levels.sharp, seed);
  if (surface) watchForRenderers();
  const images = plain && !atlas?.even ? plain : await decoded(levels.coarse, atlas?.even);
  const sharp = async () => ({ stream, surface, images: await decoded(levels.sharp, atlas?.even) });
  return { stream, images, surface, sharp: levels.coarse > levels.sharp ? sharp : undefined };
}
