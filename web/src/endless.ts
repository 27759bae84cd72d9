/** Endless surfaces in three.js. Being endless belongs to a texture, whatever material it is put in. */
import { type Material, type Mesh, Object3D, type Scene, type WebGLRenderer } from "three";
import { known, refuse } from "./numbers.js";
import { seedKey } from "./texcodec.js";
import type { Seed } from "./types.js";
import { type Settings, settingsOf } from "./shader/surfaces.js";
import { adoptWebGl, prepareForWebGl } from "./shader/webgl.js";
import { adoptNodes, type NodeRenderer, prepareForNodes } from "./shader/webgpu.js";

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

let isWatching = false;

/**
 * A texture cannot tell which renderer or material will draw it. But a renderer shows itself to
 * `onBeforeRender` of each scene and object, so the default of that adopts it.
 */
export function watchForRenderers(): void {
  if (isWatching) return;
  isWatching = true;
  const adopted = new WeakSet<object>();
  const prototype = Object3D.prototype as { onBeforeRender: (...given: unknown[]) => void };
  const before = prototype.onBeforeRender;
  prototype.onBeforeRender = function (...given) {
    before.apply(this, given);
    const [renderer, scene, , , material] = given as [
      object?,
      Scene?,
      unknown?,
      unknown?,
      Material?,
    ];
    if (!renderer) return;
    if (!adopted.has(renderer)) {
      adopted.add(renderer);
      if ("renderBufferDirect" in renderer) adoptWebGl(renderer as WebGLRenderer);
      else if ("backend" in renderer) adoptNodes(renderer as NodeRenderer);
    }
    // In the frame in which it is adopted, such a renderer has already chosen how to draw objects.
    if ("backend" in renderer && scene && material) prepareForNodes(material, scene);
  };
}

/** So that `WebGLRenderer.compile` builds the endless program even before the first frame. */
export function prepare(material: Material): void {
  if (!("isNodeMaterial" in material)) prepareForWebGl(material);
}

/**
 * Change how a material, or each one under an object, draws the maps that were loaded as endless.
 * What is left out stays as it is.
 */
export function setEndless(target: Material | Object3D, settings: EndlessSettings): void {
  known(settings, "endless seed origin");
  const { endless, seed, origin } = settings;
  const changes: Settings = {};
  if (endless !== undefined) changes.endless = Boolean(endless);
  if (seed !== undefined) changes.key = seedKey(seed);
  if (origin !== undefined) {
    changes.origin = [origin[0], origin[1]];
    if (!changes.origin.every(Number.isFinite)) refuse("an origin is [u, v]");
  }
  const materials: Material[] = [];
  if ("isMaterial" in target) materials.push(target);
  else if ("isObject3D" in target) {
    target.traverse((each) => materials.push(...[(each as Partial<Mesh>).material ?? []].flat()));
  } else refuse("setEndless takes a material or an Object3D");
  for (const material of materials) {
    material.userData.texcodec = { ...settingsOf(material), ...changes };
    prepare(material);
  }
}
