/** three.js's exporters flip, merge and read only such images as a canvas can draw. */
import { type Object3D } from "three";
/**
 * Run an export while the materials under `root` have canvases in place of their raw pixels:
 * `await withCanvases(scene, () => exporter.parseAsync(scene))`.
 */
export declare function withCanvases<T>(root: Object3D, run: () => T | Promise<T>): Promise<T>;
