import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { ProgressiveOptions } from "./steps.js";
import type { Options } from "./types.js";
export type { Update } from "./steps.js";
/** As for `decode`, but `worker` is true by default. */
export interface TexcodecOptions extends Pick<Options, "halvings" | "maxMemory" | "worker">, ProgressiveOptions<InternalTexture> {
    /** Keep the maps in BC7 or ASTC on the GPU, if the engine has either. */
    compressed?: boolean;
}
/** Set the options of every later load. A load's own take their place, one by one. */
export declare function setOptions(options: TexcodecOptions): void;
/** Load every map of a stream as a texture, by name, in one decode. */
export declare function loadMaps(url: string, scene: Scene, options?: TexcodecOptions): Promise<Record<string, Texture>>;
