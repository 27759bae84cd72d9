/** One decode as bands of rows, for several workers. */
import { wholeWindow } from "./engine.js";
import { inPieces } from "./pause.js";
import type { Request } from "./request.js";
import type { NamedPixels } from "./session.js";
import type { Question } from "./worker.js";

/** A worker is worth starting for so many pixels. */
const LEAST_PIXELS = 2 ** 18;
/** Smaller bands would share the work more evenly, but each grows a margin too. */
const BAND_PIXELS = 2 ** 19;

export type Band = Request["view"];

/** For each of at most `most` workers, its bands. They take turns, as busy rows lie together. */
export function split({ module, request }: Question, most: number): Band[][] {
  // Each band of a surface would decode the whole source.
  const window = most > 1 && !request.surface && wholeWindow(module, request, most);
  if (!window) return [];
  const [x, y, width, height] = window;
  const workers = Math.min(most, height, Math.floor((width * height) / LEAST_PIXELS));
  const turns = Math.max(1, Math.floor((Math.min(width / BAND_PIXELS, 1) * height) / workers));
  const top = (band: number) => y + Math.floor((height * band) / (workers * turns));
  return Array.from({ length: workers }, (_, worker) =>
    Array.from({ length: turns }, (_, turn): Band => {
      const band = turn * workers + worker;
      return [request.view[0], x, top(band), width, top(band + 1) - top(band)];
    }),
  );
}

/** Whole maps, into which bands are copied as they come. */
export class Joining {
  private maps: NamedPixels[] | undefined;
  private copied = Promise.resolve();
  private readonly top: number;
  private readonly height: number;

  constructor(bands: Band[]) {
    this.top = bands[0][2];
    this.height = bands.reduce((sum, band) => sum + band[4], 0);
  }

  add([, , top]: Band, parts: NamedPixels[]): void {
    const { height } = this;
    this.copied = this.copied.then(async () => {
      this.maps ??= parts.map(([name, { width, channels, data }]) => {
        const Samples = data instanceof Uint8Array ? Uint8Array : Uint16Array;
        return [name, { width, height, channels, data: new Samples(width * height * channels) }];
      });
      for (const [index, [, { width, channels, data }]] of this.maps.entries()) {
        const [part, at] = [parts[index][1].data, (top - this.top) * width * channels];
        await inPieces(part.length, (start, end) =>
          data.set(part.subarray(start, end), at + start),
        );
      }
    });
  }

  async whole(): Promise<NamedPixels[]> {
    await this.copied;
    return this.maps ?? [];
  }
}
