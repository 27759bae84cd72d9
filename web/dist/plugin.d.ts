import { type Texture } from "three";
import type { GLTFLoaderPlugin, GLTFParser } from "three/examples/jsm/loaders/GLTFLoader.js";
import type { Options } from "./types.js";
/** As for `decode`, but `worker` is true by default. */
export type TexcodecPluginOptions = Pick<Options, "halvings" | "maxMemory" | "worker">;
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
    constructor(parser: GLTFParser, options?: TexcodecPluginOptions);
    private get json();
    loadTexture(index: number): Promise<Texture> | null;
    private textureOf;
    /** Decode, in one call, the maps of a stream that any texture names. */
    private decode;
    private read;
}
