// The keys that the page and the viewer share.

/**
 * @typedef {object} Actions
 * @property {(right: number, down: number, withShift: boolean) => void} arrow Each is -1, 0 or 1.
 * @property {(factor: number) => void} zoom
 * @property {() => void} fit
 * @property {() => void} [actualSize]
 */

/** Inputs that have a use for these keys themselves. */
const FIELDS = "input:is([type=number], [type=range])";

/**
 * Act on the keys while a canvas is shown, unless they are meant for a field or for the browser.
 * @param {HTMLCanvasElement} canvas @param {Actions} actions
 */
export function onKeys(canvas, { arrow, zoom, fit, actualSize }) {
  addEventListener("keydown", (event) => {
    const { target, shiftKey } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || !canvas.clientWidth) return;
    if (target instanceof Element && target.matches(FIELDS)) return;
    /** @type {Partial<Record<string, () => void>>} */
    const byKey = {
      ArrowLeft: () => arrow(-1, 0, shiftKey),
      ArrowRight: () => arrow(1, 0, shiftKey),
      ArrowUp: () => arrow(0, -1, shiftKey),
      ArrowDown: () => arrow(0, 1, shiftKey),
      "+": () => zoom(Math.SQRT2),
      "=": () => zoom(Math.SQRT2),
      "-": () => zoom(Math.SQRT1_2),
      0: fit,
      Home: fit,
      1: actualSize,
    };
    const act = byKey[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  });
}
