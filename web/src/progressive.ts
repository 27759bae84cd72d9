/** Gives three.js's textures their sharp pixels, after a load has resolved with coarse ones. */
import type { Texture } from "three";
import { becomeLike } from "./compressed.js";
import type { Rgba } from "./images.js";
import { Steps } from "./steps.js";

/** For each texture that is still coarse: itself and its clones. */
const families = new WeakMap<Texture, Set<Texture>>();

/** A clone is a texture of its own to a renderer, which must be told when its size changes. */
export function followClones(texture: Texture, family = new Set<Texture>()): void {
  if (families.has(texture)) return;
  families.set(texture, family.add(texture));
  const clone = texture.clone.bind(texture);
  const value = () => {
    const copy = clone();
    followClones(copy, family);
    return copy;
  };
  Object.defineProperty(texture, "clone", { value, configurable: true, writable: true });
}

/** A texture, and those of its clones that have been followed. */
export const familyOf = (texture: Texture): Texture[] => [...(families.get(texture) ?? [texture])];

/** Give a texture and its clones the pixels of another, if there is one, and forget the clones. */
export function replace(coarse: Texture, sharp: Texture | undefined): Texture[] {
  const { source } = coarse;
  const family = [...(families.get(coarse) ?? [])];
  for (const texture of family) {
    families.delete(texture);
    delete (texture as Partial<Texture>).clone;
  }
  const changed = family.filter((texture) => sharp && texture.source === source);
  for (const texture of changed) {
    texture.dispose(); // Its storage on the GPU has a fixed size.
    Object.assign(texture, { source: sharp?.source, mipmaps: sharp?.mipmaps, needsUpdate: true });
    if (sharp) becomeLike(texture, sharp);
  }
  return changed;
}

/** The textures of one load that are to sharpen. */
export class Sharpening extends Steps<Texture> {
  /**
   * `sharp` gives the same textures in the same order. Without it, they are as sharp as asked.
   * Updates leave out textures of which the caller gets `onlyClones`.
   */
  follow(
    coarse: Texture[],
    sharp: (() => Promise<Texture[]>) | undefined,
    onlyClones = false,
  ): void {
    if (!sharp) return coarse.forEach((texture) => replace(texture, undefined));
    for (const texture of coarse) followClones(texture);
    this.add(async () =>
      (await sharp()).map((texture, index) => ({
        size: texture.image as Rgba,
        apply: () =>
          replace(coarse[index], texture).filter((own) => !onlyClones || own !== coarse[index]),
      })),
    );
  }
}
