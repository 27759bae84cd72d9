/** A canvas on which a picture, its repeats or an endless plane is zoomed and moved. */
import { onKeys } from "../ui/keys.js";
import { onGestures, type Point } from "./gestures.js";
import type { Plane } from "./plane.js";
import type { Box, Sheet } from "./sheet.js";

const LEAST_ZOOM = 1 / 64;
const MOST_ZOOM = 64;
/** From this zoom on, pixels are drawn as squares. */
const SHARP_ZOOM = 2;
/** CSS pixels: of an arrow key's step, of one with Shift, and of a picture that stay in view. */
const [STEP, STRIDE, IN_VIEW] = [40, 200, 64];
/** Milliseconds of rest, after which sketches are worked out. */
const REST = 100;
const MIDDLE = { x: 0, y: 0 };

const clamped = (value: number, least: number, most: number) =>
  Math.min(Math.max(value, least), most);

export class Viewport {
  private sheet: Sheet | undefined;
  private size = { width: 1, height: 1 };
  /** The point of the picture at the middle of the canvas. */
  private centre = { x: 0, y: 0 };
  /** Pixels of the screen to each of the picture's. */
  private zoom = 1;
  private fitted = true;
  private tiled = false;
  private plane: Plane | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly onZoom: (zoom: number) => void,
  ) {
    new ResizeObserver(() => this.resize()).observe(canvas);
    onGestures(canvas, (from, to, factor) => this.grab(from, to, factor));
    onKeys(canvas, {
      arrow: (right, down, withShift) => {
        const step = withShift ? STRIDE : STEP;
        this.grab({ x: right * step, y: down * step }, MIDDLE, 1);
      },
      zoom: (factor) => this.zoomBy(factor),
      fit: () => this.fit(),
      actualSize: () => this.zoomTo(1),
    });
  }

  /** Get ready for another stream. The view is kept if it suits, so that two can be compared. */
  begin(size: { width: number; height: number }): void {
    const { x, y } = this.centre;
    const isOnIt = x >= 0 && y >= 0 && x <= size.width && y <= size.height;
    this.fitted ||= !isOnIt || size.width !== this.size.width || size.height !== this.size.height;
    this.size = size;
  }

  /** Show a plane if there is one, or else a sheet, which is stretched to the size and may repeat. */
  show(sheet?: Sheet, tiled = false, plane?: Plane): void {
    const { centre, size } = this;
    if ((this.tiled || this.plane) && !tiled && !plane) {
      centre.x -= size.width * Math.floor(centre.x / size.width);
      centre.y -= size.height * Math.floor(centre.y / size.height);
    }
    this.plane?.rest();
    [this.sheet, this.tiled, this.plane] = [sheet, tiled, plane];
    this.resize();
  }

  fit(): void {
    this.fitted = true;
    this.resize();
  }

  zoomTo(zoom: number): void {
    this.zoomBy(zoom / this.zoom);
  }

  zoomBy(factor: number): void {
    this.grab(MIDDLE, MIDDLE, factor);
  }

  private grab(from: Point, to: Point, factor: number): void {
    // Fitting a very small or large picture may have gone past the limits.
    const [least, most] = [Math.min(LEAST_ZOOM, this.zoom), Math.max(MOST_ZOOM, this.zoom)];
    const zoom = clamped(this.zoom * factor, least, most);
    this.centre.x += (from.x / this.zoom - to.x / zoom) * devicePixelRatio;
    this.centre.y += (from.y / this.zoom - to.y / zoom) * devicePixelRatio;
    this.zoom = zoom;
    this.fitted = false;
    this.draw();
  }

  private resize(): void {
    const { canvas, size } = this;
    if (!canvas.clientWidth) return;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (this.fitted) {
      this.zoom = Math.min(canvas.width / size.width, canvas.height / size.height);
      this.centre = { x: size.width / 2, y: size.height / 2 };
    }
    this.draw();
  }

  private keepInView(): void {
    const { canvas, centre, size, zoom } = this;
    const kept = (middle: number, side: number, screen: number) => {
      const slack = (screen / 2 - Math.min(IN_VIEW * devicePixelRatio, side * zoom)) / zoom;
      return clamped(middle, -slack, side + slack);
    };
    centre.x = kept(centre.x, size.width, canvas.width);
    centre.y = kept(centre.y, size.height, canvas.height);
  }

  draw(): void {
    const { canvas, sheet, plane, size, centre, zoom } = this;
    const context = canvas.getContext("2d");
    if (!context || !sheet) return;
    if (!this.tiled && !plane) this.keepInView();
    const left = Math.round(canvas.width / 2 - centre.x * zoom);
    const top = Math.round(canvas.height / 2 - centre.y * zoom);
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.imageSmoothingEnabled = zoom < SHARP_ZOOM;
    context.imageSmoothingQuality = "high";
    if (plane) plane.draw(context, left, top, zoom);
    else this.drawSheet(context, sheet, [left, top, size.width * zoom, size.height * zoom]);
    canvas.ariaBusy = String(plane?.isComplete === false || this.sketched !== undefined);
    clearTimeout(this.timer);
    if (this.sketched) this.timer = setTimeout(() => this.refine(), REST);
    this.onZoom(zoom);
  }

  private drawSheet(context: CanvasRenderingContext2D, sheet: Sheet, place: Box): void {
    const screen: Box = [0, 0, this.canvas.width, this.canvas.height];
    if (sheet.isSmall) sheet.refine();
    if (!sheet.isDone) return sheet.sketch(context, place, this.tiled ? screen : place);
    const pattern = this.tiled && context.createPattern(sheet.canvas, "repeat");
    if (!pattern) return context.drawImage(sheet.canvas, ...place);
    const [e, f, width, height] = place;
    pattern.setTransform({ a: width / sheet.canvas.width, d: height / sheet.canvas.height, e, f });
    context.fillStyle = pattern;
    context.fillRect(...screen);
  }

  /** A sheet in view that is not done. */
  private get sketched(): Sheet | undefined {
    return (this.plane?.sheets ?? [this.sheet]).find((sheet) => sheet?.isDone === false);
  }

  /** Light one strip, and let the page answer its user before the next. */
  private refine(): void {
    this.sketched?.refine();
    if (this.sketched) this.timer = setTimeout(() => this.refine());
    else this.draw();
  }
}
