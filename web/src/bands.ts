/** One decode as bands of rows, for several workers. */
import { wholeWindow } from "./engine.js";
import { pause } from "./pause.js";
import type { Request } from "./request.js";
import type { NamedPixels } from "./session.js";
import type { Question } from "./worker.js";

/** Each band parses the stream again, which takes about a third as long as this many pixels. */
const LEAST_PIXELS = 2 ** 18;
/** The samples that one task of the main thread copies. */
const PIECE = 2 ** 21;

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

/** The bands as whole maps, which are copied a piece at a time. */
export async function join(bands: NamedPixels[][]): Promise<NamedPixels[]> {
  if (bands.length === 1) return bands[0];
  const maps: NamedPixels[] = [];
  for (const [index, [name, { width, channels, data: first }]] of bands[0].entries()) {
    const parts = bands.map((own) => own[index][1]);
    const height = parts.reduce((sum, part) => sum + part.height, 0);
    const data = new (first instanceof Uint8Array ? Uint8Array : Uint16Array)(
      width * height * channels,
    );
    let at = 0;
    for (const part of parts) {
      for (let from = 0; from < part.data.length; from += PIECE) {
        await pause();
        data.set(part.data.subarray(from, from + PIECE), at + from);
      }
      at += part.data.length;
    }
    maps.push([name, { width, height, channels, data }]);
  }
  return maps;
}
