/** A canvas on which a picture, its repeats or an endless plane is zoomed and dragged. */
import type { Rgba } from "../images.js";
import { canvasOf, type Plane } from "./plane.js";

const LEAST_ZOOM = 1 / 64;
const MOST_ZOOM = 64;
/** Pixels of scrolling that double the zoom. */
const WHEEL_DOUBLING = 300;
/** From this zoom on, pixels are drawn as squares. */
const SHARP_ZOOM = 2;

export class Viewport {
  private picture = document.createElement("canvas");
  private readonly pointers = new Map<number, PointerEvent>();
  private size = { width: 1, height: 1 };
  /** The point of the picture at the middle of the canvas. */
  private centre = { x: 0, y: 0 };
  /** Pixels of the screen to each of the picture's. */
  private zoom = 1;
  private fitted = true;
  private tiled = false;
  private plane: Plane | undefined;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly onZoom: (zoom: number) => void,
  ) {
    new ResizeObserver(() => {
      this.resize();
    }).observe(canvas);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(2 ** (-event.deltaY / WHEEL_DOUBLING), event);
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, event);
    };
    canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) =>
      this.pointers.delete(pointerId);
    canvas.onpointermove = (event) => {
      this.drag(event);
    };
  }

  /** Show an image, stretched to `size`. The view is kept if the size is. */
  show(image: Rgba, size: { width: number; height: number }): void {
    this.picture = canvasOf(image);
    this.fitted ||= size.width !== this.size.width || size.height !== this.size.height;
    this.size = size;
    this.resize();
  }

  fit(): void {
    this.fitted = true;
    this.resize();
  }

  /** A plane is shown in place of the picture, and else that may repeat. */
  fill(tiled: boolean, plane?: Plane): void {
    this.plane?.rest();
    this.tiled = tiled;
    this.plane = plane;
    this.draw();
  }

  zoomTo(zoom: number): void {
    this.zoomBy(zoom / this.zoom);
  }

  /** The point under the pointer, or else the middle, stays where it is. */
  zoomBy(factor: number, pointer?: MouseEvent): void {
    const zoom = Math.min(Math.max(this.zoom * factor, LEAST_ZOOM), MOST_ZOOM);
    if (pointer) {
      const shift = 1 / this.zoom - 1 / zoom;
      this.centre.x += (pointer.offsetX * devicePixelRatio - this.canvas.width / 2) * shift;
      this.centre.y += (pointer.offsetY * devicePixelRatio - this.canvas.height / 2) * shift;
    }
    this.zoom = zoom;
    this.fitted = false;
    this.draw();
  }

  /** One pointer drags, and two pinch as well. */
  private drag(event: PointerEvent): void {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    this.pointers.set(event.pointerId, event);
    const step = devicePixelRatio / this.zoom / this.pointers.size;
    this.centre.x -= (event.clientX - before.clientX) * step;
    this.centre.y -= (event.clientY - before.clientY) * step;
    const other = [...this.pointers.values()].find((pointer) => pointer !== event);
    const gap = ({ clientX, clientY }: PointerEvent) =>
      other ? Math.hypot(clientX - other.clientX, clientY - other.clientY) + 1 : 1;
    this.zoomBy(gap(event) / gap(before));
  }

  private resize(): void {
    const { canvas, size } = this;
    canvas.width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio));
    canvas.height = Math.max(1, Math.round(canvas.clientHeight * devicePixelRatio));
    if (this.fitted) {
      this.zoom = Math.min(canvas.width / size.width, canvas.height / size.height);
      this.centre = { x: size.width / 2, y: size.height / 2 };
    }
    this.draw();
  }

  draw(): void {
    const { canvas, picture, size, centre, zoom } = this;
    const context = canvas.getContext("2d");
    if (!context) return;
    const left = Math.round(canvas.width / 2 - centre.x * zoom);
    const top = Math.round(canvas.height / 2 - centre.y * zoom);
    const [width, height] = [size.width * zoom, size.height * zoom];
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.imageSmoothingEnabled = zoom < SHARP_ZOOM;
    context.imageSmoothingQuality = "high";
    const pattern = this.tiled && !this.plane && context.createPattern(picture, "repeat");
    if (this.plane) {
      this.plane.draw(context, left, top, zoom);
    } else if (pattern) {
      pattern.setTransform({
        a: width / picture.width,
        d: height / picture.height,
        e: left,
        f: top,
      });
      context.fillStyle = pattern;
      context.fillRect(0, 0, canvas.width, canvas.height);
    } else {
      context.drawImage(picture, left, top, width, height);
    }
    canvas.ariaBusy = String(this.plane?.isComplete === false);
    this.onZoom(zoom);
  }
}
