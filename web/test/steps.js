/**
 * Options for a progressive load, the updates that it has made, and a promise of its end.
 * @param {() => unknown} [each]
 */
export function steps(each) {
  /** @type {import("texcodec/three").Update<unknown>[]} */
  const updates = [];
  /** @type {(value: unknown) => void} */
  let end;
  const done = new Promise((resolve) => (end = resolve));
  const onUpdate = (/** @type {(typeof updates)[0]} */ update) => {
    updates.push(update);
    each?.();
    if (update.done) end(undefined);
  };
  return { options: { progressive: true, onUpdate }, updates, done };
}
