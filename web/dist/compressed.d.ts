/** Turns three.js's textures of pixels into textures of blocks, by how materials use them. */
import { type DataTexture, type Texture } from "three";
import type { ChainOptions } from "./types.js";
/** A WebGLRenderer or a WebGPURenderer. */
export type Renderer = {
    extensions: object;
} | {
    hasFeature(name: string): unknown;
};
/** The textures of a material by their slots, such as `map`, and how it takes their alpha. */
export interface Use {
    maps: Partial<Record<string, Texture | null>>;
    /** 0 to blend. With none, the alpha is not drawn; with "unknown", its looks decide. */
    alphaTest?: number | "unknown";
}
export interface Compression extends Pick<ChainOptions, "maxMemory" | "worker"> {
    renderer: Renderer;
    /** The sides that a texture has once it is sharp. */
    sidesOf: (texture: Texture) => number[];
}
export declare const isRenderer: (value: unknown) => boolean;
/**
 * For each texture that can have blocks, its successor. Those that are left out stay as they are;
 * the others may lose their pixels.
 */
export declare function compressAll(uses: Use[], compression: Compression | undefined): Promise<Map<Texture, DataTexture>>;
/** Make a texture that was given out before its blocks were there one of their kind. */
export declare function becomeLike(texture: Texture, other: Texture): void;
