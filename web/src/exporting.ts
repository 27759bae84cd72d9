/** three.js's exporters flip, merge and read only such images as a canvas can draw. */
import { type DataTexture, type Mesh, type Object3D, RGBAFormat, Texture } from "three";

function isPixels(value: unknown): value is DataTexture {
  const { isDataTexture, format, image } = (value ?? {}) as Partial<DataTexture>;
  return Boolean(isDataTexture) && format === RGBAFormat && image?.data instanceof Uint8Array;
}

function onCanvas(texture: DataTexture): Texture {
  const { data, width, height } = texture.image;
  const canvas = new OffscreenCanvas(width, height);
  const image = new ImageData(new Uint8ClampedArray(data as Uint8Array), width, height);
  canvas.getContext("2d", { willReadFrequently: true })?.putImageData(image, 0, 0);
  const drawn = new Texture<unknown>(canvas);
  const { source } = drawn;
  return Object.assign(drawn.copy(texture), { source });
}

/**
 * Run an export while the materials under `root` have canvases in place of their raw pixels:
 * `await withCanvases(scene, () => exporter.parseAsync(scene))`.
 */
export async function withCanvases<T>(root: Object3D, run: () => T | Promise<T>): Promise<T> {
  const twins = new Map<DataTexture, Texture>();
  const slots: [material: object, name: string, texture: DataTexture][] = [];
  try {
    root.traverse((object) => {
      for (const material of [(object as Partial<Mesh>).material ?? []].flat()) {
        for (const [name, texture] of Object.entries(material)) {
          if (!isPixels(texture)) continue;
          twins.set(texture, twins.get(texture) ?? onCanvas(texture));
          slots.push([Object.assign(material, { [name]: twins.get(texture) }), name, texture]);
        }
      }
    });
    return await run();
  } finally {
    for (const [material, name, texture] of slots) Object.assign(material, { [name]: texture });
    for (const twin of twins.values()) twin.dispose();
  }
}
