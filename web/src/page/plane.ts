/** An endless plane as squares, which are decoded one at a time as they come into view. */
import type { Box, Sheet } from "./sheet.js";
import type { Images } from "./source.js";

/** Pixels to a square's side. */
const SIDE = 512;
/** Pixels that are decoded past its edges, so that filters and slopes agree across them. */
const APRON = 8;
/** Squares that are kept beside those in view. */
const SPARE = 24;

type Window = [x: number, y: number, width: number, height: number];

interface Square {
  halvings: number;
  column: number;
  row: number;
}

interface Held extends Square {
  images: Images;
  sheet?: Sheet;
}

const keyOf = ({ halvings, column, row }: Square) => [halvings, column, row].join();

export class Plane {
  /** The least recently wanted comes first. */
  private readonly held = new Map<string, Held>();
  private wanted: Square[] = [];
  private isDecoding = false;
  private sheetOf: (images: Images, halvings: number) => Sheet | undefined = () => undefined;

  /** `onChange` is told of each new square, or else why there is none. */
  constructor(
    private readonly decode: (halvings: number, window: Window) => Promise<Images>,
    private readonly leastHalvings: number,
    private readonly onChange: (error?: unknown) => void,
  ) {}

  get isComplete(): boolean {
    return this.wanted.every((square) => this.held.has(keyOf(square)));
  }

  /** Those in view. */
  get sheets(): Sheet[] {
    return this.wanted.flatMap((square) => this.held.get(keyOf(square))?.sheet ?? []);
  }

  /** Say how the maps of a square become what is shown. */
  look(sheetOf: Plane["sheetOf"]): void {
    this.sheetOf = sheetOf;
    for (const square of this.held.values()) delete square.sheet;
  }

  /** Decode nothing more until the next `draw`. */
  rest(): void {
    this.wanted = [];
  }

  /** The plane's origin lies at `left` and `top` of the canvas. */
  draw(context: CanvasRenderingContext2D, left: number, top: number, zoom: number): void {
    const { width, height } = context.canvas;
    const halvings = Math.max(Math.round(-Math.log2(zoom)), this.leastHalvings);
    const step = SIDE * 2 ** halvings * zoom;
    this.wanted = [];
    for (let row = Math.floor(-top / step); top + row * step < height; row++) {
      for (let column = Math.floor(-left / step); left + column * step < width; column++) {
        this.wanted.push({ halvings, column, row });
      }
    }
    const aside = ({ column, row }: Square) =>
      Math.hypot(left + (column + 0.5) * step - width / 2, top + (row + 0.5) * step - height / 2);
    this.wanted.sort((first, second) => aside(first) - aside(second));

    // Until all have come, those of other zooms fill the gaps.
    const standIns = this.isComplete ? [] : [...this.held.values()].filter(({ sheet }) => sheet);
    const own = this.wanted.flatMap((square) => this.held.get(keyOf(square)) ?? []);
    for (const square of [...standIns.filter((each) => each.halvings !== halvings), ...own]) {
      const sheet = (square.sheet ??= this.sheetOf(square.images, square.halvings));
      if (!sheet) continue;
      const side = SIDE * 2 ** square.halvings * zoom;
      const [x, y] = [left + square.column * side, top + square.row * side];
      const [x0, y0, x1, y1] = [x, y, x + side, y + side].map(Math.round);
      const area: Box = [x0, y0, x1 - x0, y1 - y0];
      context.clearRect(...area);
      if (sheet.isDone) {
        const { canvas } = sheet;
        const [across, down] = [canvas.width, canvas.height].map((own) => own / (SIDE + 2 * APRON));
        const inner: Box = [APRON * across, APRON * down, SIDE * across, SIDE * down];
        context.drawImage(canvas, ...inner, ...area);
      } else {
        const apron = (side * APRON) / SIDE;
        sheet.sketch(context, [x - apron, y - apron, side + 2 * apron, side + 2 * apron], area);
      }
    }
    for (const square of own) {
      this.held.delete(keyOf(square));
      this.held.set(keyOf(square), square);
    }
    void this.decodeNext();
  }

  private async decodeNext(): Promise<void> {
    const square = this.wanted.find((each) => !this.held.has(keyOf(each)));
    if (!square || this.isDecoding) return;
    this.isDecoding = true;
    const [x, y] = [square.column * SIDE - APRON, square.row * SIDE - APRON];
    try {
      const images = await this.decode(square.halvings, [x, y, SIDE + 2 * APRON, SIDE + 2 * APRON]);
      this.held.set(keyOf(square), { ...square, images });
    } catch (error) {
      this.onChange(error);
      return;
    }
    const excess = Math.max(this.held.size - this.wanted.length - SPARE, 0);
    for (const key of [...this.held.keys()].slice(0, excess)) this.held.delete(key);
    this.isDecoding = false;
    this.onChange();
  }
}
