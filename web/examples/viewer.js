// Shows a scene that `texcodec pack` wrote, or a stream on a ball: chosen, dropped, or as ?url=.
import { onFiles } from "../src/ui/files.js";
import { dispose, loadFile, loadUrl } from "./viewer/models.js";
import { Stage } from "./viewer/stage.js";

const [canvas] = document.getElementsByTagName("canvas");
const [picker] = document.getElementsByTagName("input");
const [fit] = document.getElementsByTagName("button");
const [status] = document.getElementsByTagName("p");

/** That of the last file that was asked for. Each new one ends the one before. */
let loading = new AbortController();

/** @param {"empty" | "busy" | "ready" | "partial" | "failed"} state @param {string} text */
function report(state, text) {
  document.body.dataset.state = state;
  status.textContent = text;
}

/**
 * @param {Stage} stage @param {string} name
 * @param {(signal: AbortSignal) => Promise<import("./viewer/models.js").Model>} load
 */
async function show(stage, name, load) {
  loading.abort();
  const { signal } = (loading = new AbortController());
  report("busy", `${name}: loading…`);
  try {
    const start = performance.now();
    const { object, lacks } = await load(signal);
    const text = `${name}: loaded in ${Math.round(performance.now() - start)} ms`;
    if (signal.aborted) return dispose(object);
    const before = stage.show(object);
    if (before) dispose(before);
    if (lacks.length > 0) report("partial", `${text}, but without ${lacks.join("; ")}`);
    else report("ready", text);
  } catch (error) {
    if (signal.aborted) return;
    report("failed", `${name}: ${error instanceof Error ? error.message : String(error)}`);
  }
}

function start() {
  const context = canvas.getContext("webgl2", { antialias: true, alpha: false });
  if (!context) {
    const cause =
      "this browser gives no WebGL 2, which the viewer needs; turn on its graphics acceleration, " +
      "or look at the streams with `texcodec page`, which needs none";
    onFiles(picker, () => report("failed", cause));
    return report("failed", cause);
  }
  const stage = new Stage(canvas, context);
  fit.addEventListener("click", () => stage.fit());
  onFiles(picker, (files) => {
    // Of several, the others may be what a .gltf refers to.
    const file = files.find(({ name }) => /\.gl(b|tf)$/i.test(name)) ?? files[0];
    void show(stage, file.name, () => loadFile(file, files, stage.renderer));
  });
  report("empty", "Open or drop a packed .glb, or a .txc stream.");
  const url = new URLSearchParams(location.search).get("url");
  if (url) void show(stage, url, (signal) => loadUrl(url, signal, stage.renderer));
}

start();
