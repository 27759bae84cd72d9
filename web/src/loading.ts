/** Decodes what the loader and the plugin make their textures of. */
import type { Texture } from "three";
import { type Compression, isRenderer, type Renderer } from "./compressed.js";
import { type EndlessOptions, watchForRenderers } from "./endless.js";
import { decodeImages, type Rgba } from "./images.js";
import { checkLoading, levelsOf } from "./levels.js";
import { refuse } from "./numbers.js";
import { copyOf } from "./request.js";
import { Surface } from "./shader/surfaces.js";
import type { ProgressiveOptions } from "./steps.js";
import { decodeAtlas } from "./texcodec.js";
import type { Bytes, Info, MapInfo, Options } from "./types.js";

/** As for `decode`, but `worker` is true by default. */
export type LoadingOptions = Pick<Options, "halvings" | "maxMemory" | "worker"> &
  EndlessOptions &
  ProgressiveOptions<Texture> & {
    /** Give `CompressedTexture`s in a block format that this renderer has, if it has one. */
    compressed?: Renderer | false;
  };

export interface Loaded {
  stream: Info;
  images: Map<MapInfo, Rgba>;
  /** If the maps are to be endless. */
  surface?: Surface;
  /** If they are to be compressed. */
  compression?: Compression;
  /** If the images are coarse ones: decodes the sharp ones. */
  sharp?: () => Promise<Loaded>;
}

export function checked<T extends LoadingOptions>(options: T, others = ""): T {
  if (options.compressed && !isRenderer(options.compressed)) {
    refuse("compressed must be the renderer, whose formats are asked for");
  }
  return checkLoading(options, `compressed endless seed${others}`);
}

export async function loadImages(
  given: Bytes,
  stream: Info,
  maps: MapInfo[],
  options: LoadingOptions,
): Promise<Loaded> {
  const { maxMemory, worker = true, endless, seed, compressed: renderer } = options;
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
  const sidesOf = ({ name }: Texture) =>
    maps
      .filter((map) => map.name === name)
      .flatMap(({ width, height }) => [width, height])
      .map((side) => Math.max(Math.round(side / 2 ** levels.sharp), 1));
  const compression = renderer ? { renderer, sidesOf, maxMemory, worker } : undefined;
  const shared = { stream, surface, compression };
  const sharp = async () => ({ ...shared, images: await decoded(levels.sharp, atlas?.even) });
  return { ...shared, images, sharp: levels.coarse > levels.sharp ? sharp : undefined };
}
