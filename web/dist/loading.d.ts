/** Decodes what the loader and the plugin make their textures of. */
import type { Texture } from "three";
import { type Compression, type Renderer } from "./compressed.js";
import { type EndlessOptions } from "./endless.js";
import { type Rgba } from "./images.js";
import { Surface } from "./shader/surfaces.js";
import type { ProgressiveOptions } from "./steps.js";
import type { Bytes, Info, MapInfo, Options } from "./types.js";
/** As for `decode`, but `worker` is true by default. */
export type LoadingOptions = Pick<Options, "halvings" | "maxMemory" | "worker"> & EndlessOptions & ProgressiveOptions<Texture> & {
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
export declare function checked<T extends LoadingOptions>(options: T, others?: string): T;
export declare function loadImages(given: Bytes, stream: Info, maps: MapInfo[], options: LoadingOptions): Promise<Loaded>;
