import { type Material, Texture } from "three";
import type { GLTFLoaderPlugin, GLTFParser } from "three/examples/jsm/loaders/GLTFLoader.js";
import { type EndlessOptions } from "./endless.js";
import type { Options } from "./types.js";
/**
 * As for `decode`, but `worker` is true by default. Without `endless`, the materials that
 * `pack --endless` has marked are endless. True takes all whose textures repeat, and false none.
 */
export type TexcodecPluginOptions = Pick<Options, "halvings" | "maxMemory" | "worker"> & EndlessOptions;
/**
 * Lets GLTFLoader read the scenes that `texcodec pack` writes:
 * `gltfLoader.register((parser) => new TexcodecPlugin(parser))`.
 */
export declare class TexcodecPlugin implements GLTFLoaderPlugin {
    private readonly parser;
    private readonly options;
    readonly name = "TEXCODEC_texture";
    /** Each stream's maps by name. Their clones share one copy of the pixels on the GPU. */
    private readonly streams;
    /** For each surface, the plain images that move with it, by their own `source`. */
    private readonly followers;
    constructor(parser: GLTFParser, options?: TexcodecPluginOptions);
    private get json();
    loadTexture(index: number): Promise<Texture> | null;
    loadMaterial(index: number): Promise<Material> | null;
    private isEndless;
    /** Make the images that were not packed move with those that were. */
    private movePlainImages;
    private textureOf;
    /** Decode, in one call, the maps of a stream that any texture names. */
    private decode;
    private read;
}
