/** Blocks for the images that `pack` has kept, which the browser decodes. */
import { DataTexture, type Texture } from "three";
import { compressAll, type Use } from "./compressed.js";
import type { Rgba } from "./images.js";
import type { LoadingOptions } from "./loading.js";
import { inPieces, pause } from "./pause.js";

/** A smaller image may be a palette, whose texels must stay exact. */
const LEAST_PIXELS = 64 * 64;

const contextOf = (width: number, height: number) =>
  new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });

/** A browser that guards against fingerprints reads back other pixels than were drawn. */
function canRead(): boolean {
  const context = typeof OffscreenCanvas === "undefined" ? null : contextOf(16, 16);
  const drawn = new Uint8ClampedArray(1024).map((_, at) => (at % 4 < 3 ? at % 251 : 255));
  context?.putImageData(new ImageData(drawn, 16), 0, 0);
  return context?.getImageData(0, 0, 16, 16).data.join() === drawn.join();
}

/** Undefined unless they are opaque, since a canvas loses the colours under an alpha. */
async function opaquePixelsOf(image: ImageBitmap): Promise<Rgba | undefined> {
  await pause();
  if (!canRead()) return undefined;
  const { width, height } = image;
  const data = new Uint8Array(4 * width * height);
  let isOpaque = true;
  const read = (top: number, bottom: number) => {
    const context = isOpaque ? contextOf(width, bottom - top) : null;
    context?.drawImage(image, 0, -top);
    const rows = context?.getImageData(0, 0, width, bottom - top).data ?? [0, 0, 0, 0];
    for (let at = 3; at < rows.length; at += 4) if (rows[at] < 255) isOpaque = false;
    data.set(rows, 4 * width * top);
  };
  await inPieces(height, read, 4 * width);
  return isOpaque ? { width, height, data } : undefined;
}

/** Undefined if the image is to stay as it is. */
export async function compressKept(
  given: unknown,
  usesOf: (texture: Texture) => Use[],
  { compressed: renderer, maxMemory, worker = true }: LoadingOptions,
): Promise<Texture | undefined> {
  const image = given as ImageBitmap;
  const sides = [image.width, image.height];
  if (!renderer || sides[0] * sides[1] < LEAST_PIXELS || sides.some((side) => side % 4)) return;
  const pixels = await opaquePixelsOf(image);
  if (!pixels) return;
  const texture = new DataTexture(pixels.data, ...sides);
  // Normals keep their z, since a program that was built for the pixels may draw the blocks.
  const uses = usesOf(texture).map(({ maps: { normalMap, ...maps } }) => ({
    maps: { ...maps, wholeNormalMap: normalMap },
  }));
  const compression = { renderer, sidesOf: () => sides, maxMemory, worker };
  return (await compressAll(uses, compression)).get(texture);
}
