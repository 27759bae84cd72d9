import { type Material, Texture } from "three";
import type { GLTFLoaderPlugin, GLTFParser } from "three/examples/jsm/loaders/GLTFLoader.js";
import { type LoadingOptions } from "./loading.js";
/**
 * The loader's. Without `endless`, the materials that `pack --endless` has marked are endless.
 * True takes all whose textures repeat, and false none.
 */
export type TexcodecPluginOptions = LoadingOptions;
/**
 * Lets GLTFLoader read the scenes that `texcodec pack` writes:
 * `gltfLoader.register((parser) => new TexcodecPlugin(parser))`.
 */
export declare class TexcodecPlugin implements GLTFLoaderPlugin {
    private readonly parser;
    readonly name = "TEXCODEC_texture";
    /** Each stream's maps by name. Their clones share one copy of the pixels on the GPU. */
    private readonly streams;
    /** For each surface, the plain images that move with it, by their own `source`. */
    private readonly followers;
    /** The blocks of the images that `pack` has kept, by their index. */
    private readonly kept;
    private readonly options;
    private readonly sharpening;
    constructor(parser: GLTFParser, options?: TexcodecPluginOptions);
    private get json();
    loadTexture(index: number): Promise<Texture> | null;
    loadMaterial(index: number): Promise<Material> | null;
    afterRoot(): null;
    /** Whether a plain texture is one of a packed scene's, and is not pixel art. */
    private mayCompress;
    /** In a progressive load, its pixels are shown until its blocks are there. */
    private keptTexture;
    private isEndless;
    /** Make the images that were not packed move with those that were. */
    private movePlainImages;
    private textureOf;
    /** Decode, in one call, the maps of a stream that any texture names. */
    private decode;
    private read;
}
