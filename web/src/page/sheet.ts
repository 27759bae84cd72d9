/**
 * An image on a canvas of its own. Lighting a large one takes many frames, so that is done a strip
 * at a time. Until then a sketch stands in: only what is on the screen, with few pixels.
 */
import type { Rgba } from "../images.js";
import type { Lit } from "./lighting.js";

/** Pixels that are lit in one go, as a strip or as a sketch of the screen: about a frame's time. */
const BATCH = 2 ** 18;

/** In pixels of the screen. */
export type Box = [left: number, top: number, width: number, height: number];

const imageDataOf = ({ width, height, data }: Rgba) =>
  new ImageData(new Uint8ClampedArray(data.buffer), width, height);

function canvasOf(image: Rgba | Lit): HTMLCanvasElement {
  const { width, height } = image;
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  if ("data" in image) canvas.getContext("2d")?.putImageData(imageDataOf(image), 0, 0);
  return canvas;
}

const range = (start: number, count: number) => new Int32Array(count).map((_, at) => start + at);

export class Sheet {
  /** It holds the image only while `isDone`. */
  readonly canvas: HTMLCanvasElement;
  private readonly lit: Lit | undefined;
  /** So many rows are lit, with the sun turned so far. */
  private done = { rows: 0, turn: NaN };

  /** `turnOf` says where the sun is now. */
  constructor(
    image: Rgba | Lit,
    private readonly turnOf: () => number,
  ) {
    this.canvas = canvasOf(image);
    this.lit = "light" in image ? image : undefined;
  }

  get isDone(): boolean {
    return !this.lit || (this.done.turn === this.turnOf() && this.done.rows === this.lit.height);
  }

  /** Whether it is done in one `refine`, and so needs no sketch. */
  get isSmall(): boolean {
    return this.canvas.width * this.canvas.height <= BATCH;
  }

  /** Light the next strip. */
  refine(): void {
    const { lit } = this;
    if (!lit || this.isDone) return;
    const turn = this.turnOf();
    const top = turn === this.done.turn ? this.done.rows : 0;
    const count = Math.min(Math.ceil(BATCH / lit.width), lit.height - top);
    const strip = lit.light(turn, range(0, lit.width), range(top, count));
    this.canvas.getContext("2d")?.putImageData(imageDataOf(strip), 0, top);
    this.done = { rows: top + count, turn };
  }

  /** Fill an area of the screen. The image lies at `place`, and repeats around that. */
  sketch(context: CanvasRenderingContext2D, place: Box, area: Box): void {
    if (!this.lit) return;
    const screen = [context.canvas.width, context.canvas.height];
    const sides = [this.lit.width, this.lit.height];
    const density = Math.min(Math.sqrt(BATCH / screen[0] / screen[1]), 1);
    const [across, down] = sides.map((side, axis) => {
      const start = Math.max(area[axis], 0);
      const length = Math.max(Math.min(area[axis] + area[axis + 2], screen[axis]) - start, 0);
      const count = Math.ceil(length * density);
      const samples = new Int32Array(count).map((_, at) => {
        const share = (start + ((at + 0.5) * length) / count - place[axis]) / place[axis + 2];
        return Math.min((share - Math.floor(share)) * side, side - 1);
      });
      return { start, length, samples };
    });
    if (!across.length || !down.length) return;
    const sketch = canvasOf(this.lit.light(this.turnOf(), across.samples, down.samples));
    context.save();
    context.imageSmoothingQuality = "low";
    context.drawImage(sketch, across.start, down.start, across.length, down.length);
    context.restore();
  }
}
