/** Calls the C that makes a mip chain of pixels, and compresses it to blocks. */
import { Heap } from "./heap.js";
import { refuse } from "./numbers.js";
import type { Bridge } from "./session.js";
import type { Pixels } from "./types.js";

export interface ChainRequest {
  /** 8-bit RGBA. */
  pixels: Omit<Pixels, "channels">;
  /** The fields of `txc_texture`. */
  settings: [format: number, role: number, alphaIsData: number, alphaTest: number];
  flipY?: boolean;
  maxMemory: number;
}

export function writeChain(c: Bridge, request: ChainRequest): Uint8Array<ArrayBuffer>[] {
  const { width, height, data } = request.pixels;
  // A worker that has failed does not give back the buffer that it took.
  if (data.length !== 4 * width * height) refuse("the pixels are not 4 * width * height bytes");
  const heap = new Heap(c, request.maxMemory);
  const [status, size, memory, count] = heap.numbers(
    c.measureChain(width, height, ...request.settings),
  );
  heap.check(status);
  const [pixels, out, shared] = [data.length, size, memory].map((own) => heap.allocate(own));
  const [bytes, row] = [new Uint8Array(c.memory.buffer), 4 * width];
  for (let y = 0; y < height; y++) {
    const at = pixels + row * (request.flipY ? height - 1 - y : y);
    bytes.set(data.subarray(row * y, row * (y + 1)), at);
  }
  heap.check(c.writeChain(pixels, out, shared));
  let end = out;
  return Array.from({ length: count }, (_, level) => bytes.slice(end, (end += c.levelSize(level))));
}
