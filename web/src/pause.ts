/** Keeps the main thread's tasks short. */

/** The samples that one task works on. */
const PIECE = 2 ** 20;

/** End this task, so that the page can draw. A timer would take a second in a hidden tab. */
export function pause(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(0);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => port1.close());
}

/** Work on `count` items, of so many samples each, in as many tasks as that takes. */
export async function inPieces(
  count: number,
  work: (start: number, end: number) => void,
  samples = 1,
): Promise<void> {
  const step = Math.ceil(PIECE / samples);
  for (let start = 0; start < count; start += step) {
    if (count > step) await pause();
    work(start, Math.min(start + step, count));
  }
}
