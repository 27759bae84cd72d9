/** One decode as bands of rows, for several workers. */
import { wholeWindow } from "./engine.js";
import type { Request } from "./request.js";
import type { NamedPixels } from "./session.js";
import type { Question } from "./worker.js";

/** Each band parses the stream again, which takes about a third as long as this many pixels. */
const LEAST_PIXELS = 2 ** 18;

/** At most `most` requests, from the top, that together give the same pixels. */
export function split({ module, request }: Question, most: number): Request[] {
  // Each band of a surface would decode the whole source.
  const window = most > 1 && !request.surface && wholeWindow(module, request, most);
  if (!window) return [request];
  const [x, y, width, height] = window;
  const count = Math.max(1, Math.min(most, height, Math.floor((width * height) / LEAST_PIXELS)));
  const top = (band: number) => y + Math.floor((height * band) / count);
  return Array.from({ length: count }, (_, band) => ({
    ...request,
    view: [request.view[0], x, top(band), width, top(band + 1) - top(band)],
  }));
}

export function join(bands: NamedPixels[][]): NamedPixels[] {
  if (bands.length === 1) return bands[0];
  return bands[0].map(([name, { width, channels, data: first }], index) => {
    const parts = bands.map((maps) => maps[index][1]);
    const height = parts.reduce((sum, part) => sum + part.height, 0);
    const data = new (first instanceof Uint8Array ? Uint8Array : Uint16Array)(
      width * height * channels,
    );
    let at = 0;
    for (const part of parts) {
      data.set(part.data, at);
      at += part.data.length;
    }
    return [name, { width, height, channels, data }];
  });
}
