/** What the wheel, a drag and a pinch ask of a canvas. Places and steps are in CSS pixels. */

/** Pixels of scrolling that double the zoom. */
const WHEEL_DOUBLING = 300;
/** Pixels to each `deltaMode` of a wheel: a pixel, a line and a page. */
const WHEEL_UNITS = [1, 33, WHEEL_DOUBLING];

/** From the middle of the canvas. */
export interface Point {
  x: number;
  y: number;
}

/** What lies at `from` is to come to `to`, enlarged by `factor`. */
export type Grab = (from: Point, to: Point, factor: number) => void;

export function onGestures(canvas: HTMLCanvasElement, grab: Grab): void {
  const pointers = new Map<number, Point>();

  function pointOf({ clientX, clientY }: MouseEvent): Point {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return { x: clientX - left - width / 2, y: clientY - top - height / 2 };
  }

  /** The middle of the first two pointers, and the gap between them. */
  function grip(): Point & { gap: number } {
    const [a, b = a] = pointers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, gap: Math.hypot(a.x - b.x, a.y - b.y) || 1 };
  }

  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = WHEEL_UNITS[event.deltaMode] * event.deltaY;
    grab(pointOf(event), pointOf(event), 2 ** (-pixels / WHEEL_DOUBLING));
  };
  canvas.onpointerdown = (event) => {
    if (event.button === 2) return; // Its menu would swallow the release.
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointOf(event));
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => pointers.delete(pointerId);
  canvas.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip();
    pointers.set(event.pointerId, pointOf(event));
    const after = grip();
    grab(before, after, after.gap / before.gap);
  };
}
