import { DataTexture, Loader, MeshStandardMaterial } from "three";
import { type LoadingOptions } from "./loading.js";
import type { Bytes } from "./types.js";
export interface TexcodecLoaderOptions extends LoadingOptions {
    /** The textures' own, which compressed ones cannot change later. By default true. */
    flipY?: boolean;
}
/** Loads `.txc` streams as textures or materials, decoding them in Web Workers. */
export declare class TexcodecLoader extends Loader<DataTexture> {
    private options;
    setOptions(options: TexcodecLoaderOptions): this;
    /** Load a texture, or a material's colour map. What is returned gets its pixels later. */
    load(url: string, onLoad?: (texture: DataTexture) => void, onProgress?: (event: ProgressEvent) => void, onError?: (error: unknown) => void): DataTexture;
    /** Load a stream as a material, with each map in its place. */
    loadMaterial(url: string, onProgress?: (event: ProgressEvent) => void): Promise<MeshStandardMaterial>;
    /** Load every map as a texture, by name. */
    loadMaps(url: string, onProgress?: (event: ProgressEvent) => void): Promise<Record<string, DataTexture>>;
    /** `loadAsync`, from bytes. */
    parse(bytes: Bytes): Promise<DataTexture>;
    /** `loadMaps`, from bytes. */
    parseMaps(bytes: Bytes): Promise<Record<string, DataTexture>>;
    /** `loadMaterial`, from bytes. */
    parseMaterial(bytes: Bytes): Promise<MeshStandardMaterial>;
    /** `adopt` gives the texture that the caller gets. */
    private parseOne;
    /** Fetch and parse a file as one item of the manager's, so that its onLoad awaits the decode. */
    private fetch;
}
