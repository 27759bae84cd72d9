/** Endless surfaces in three.js. Being endless belongs to a texture, whatever material it is put in. */
import { type Material, Object3D } from "three";
import type { Seed } from "./types.js";
export interface EndlessOptions {
    /** Draw an endless surface, in place of a tile that repeats. */
    endless?: boolean;
    /** Another seed gives another surface. By default 0. */
    seed?: Seed;
}
export interface EndlessSettings extends EndlessOptions {
    /** Added to the maps' coordinates as `offset` is, but exact however large it is. */
    origin?: readonly [u: number, v: number];
}
/**
 * A texture cannot tell which renderer or material will draw it. But a renderer shows itself to
 * `onBeforeRender` of each scene and object, so the default of that adopts it.
 */
export declare function watchForRenderers(): void;
/** So that `WebGLRenderer.compile` builds the endless program even before the first frame. */
export declare function prepare(material: Material): void;
/**
 * Change how a material, or each one under an object, draws the maps that were loaded as endless.
 * What is left out stays as it is.
 */
export declare function setEndless(target: Material | Object3D, settings: EndlessSettings): void;
