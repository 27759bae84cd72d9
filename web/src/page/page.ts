/** The script of the page that `texcodec page` writes. Names reach the document only as text. */
import { decodeImages, type Rgba } from "../images.js";
import { info } from "../texcodec.js";
import type { Info, MapInfo } from "../types.js";
import { lighting, type Relief } from "./lighting.js";
import { Plane } from "./plane.js";
import { Viewport } from "./viewport.js";

/** Browsers refuse a canvas with a longer side. */
const LONGEST_SIDE = 16384;
/** Of all maps together: eight of 4K. */
const MOST_PIXELS = 2 ** 27;

/** What can be shown of a stream: a map, or all of them lit. */
interface View {
  label: string;
  detail: string;
  image: Rgba | ((turn: number) => Rgba);
  /** Undefined if they are lit. */
  map?: MapInfo;
}

function element<T extends HTMLElement>(id: string, kind: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page lacks #${id}`);
  return found;
}

const streamList = element("streams", HTMLElement);
const viewList = element("views", HTMLElement);
const status = element("status", HTMLElement);
const stage = element("stage", HTMLElement);
const sun = element("sun", HTMLInputElement);
const tile = element("tile", HTMLInputElement);
const endless = element("endless", HTMLInputElement);
const seed = element("seed", HTMLInputElement);
const picker = element("picker", HTMLInputElement);
const viewport = new Viewport(element("picture", HTMLCanvasElement), (zoom) => {
  element("zoom", HTMLElement).textContent = `${Math.round(100 * zoom)}%`;
});

/** Counts the choices of a stream, so that a slow decode cannot replace a later one. */
let choices = 0;
/** What is shown. There is a `newPlane` if the stream has a surface. */
let shown: { view?: View; plane?: Plane; newPlane?: () => Plane } = {};

const counted = (count: number) => count.toLocaleString("en");

/** Add a button to a list, of which one is pressed at a time. */
function addChoice(
  list: HTMLElement,
  label: string,
  detail: string,
  choose: () => void,
): HTMLElement {
  const button = list.appendChild(document.createElement("button"));
  button.appendChild(document.createElement("bdi")).textContent = label;
  button.appendChild(document.createElement("small")).textContent = detail;
  button.onclick = () => {
    for (const each of list.children) each.setAttribute("aria-pressed", String(each === button));
    choose();
  };
  return button;
}

function report(state: "busy" | "ready" | "failed", text: string): void {
  document.body.dataset.state = state;
  status.textContent = text;
  stage.hidden = state !== "ready";
}

function fail(error: unknown): void {
  report("failed", error instanceof Error ? error.message : String(error));
}

/** Show the one tile, its repeats or the endless plane, as the controls say. */
function fill(): void {
  const { view, newPlane } = shown;
  endless.disabled = !newPlane;
  seed.disabled = !newPlane || !endless.checked;
  const plane = seed.disabled ? undefined : (shown.plane ??= newPlane?.());
  const reliefs: Partial<Relief[]> = [];
  plane?.look((images, halvings) =>
    view?.map
      ? images.get(view.map)
      : lighting(images, (reliefs[halvings] ??= {}))(sun.valueAsNumber),
  );
  viewport.fill(tile.checked, plane);
}

function planeOf(bytes: ArrayBuffer, stream: Info, leastHalvings: number): Plane {
  const options = { seed: Number.isSafeInteger(seed.valueAsNumber) ? seed.valueAsNumber : 0 };
  const plane: Plane = new Plane(
    (halvings, window) =>
      decodeImages(bytes, stream, stream.maps, { ...options, halvings, window }),
    leastHalvings,
    (error) => {
      if (plane !== shown.plane) return;
      if (error) fail(error);
      else viewport.draw();
    },
  );
  return plane;
}

function showView(view: View, size: { width: number; height: number }): void {
  const { image } = view;
  shown.view = view;
  const draw = () => {
    viewport.show(typeof image === "function" ? image(sun.valueAsNumber) : image, size);
    fill();
  };
  sun.disabled = typeof image !== "function";
  sun.oninput = draw;
  draw();
}

function halvingsToFit({ width, height, maps }: Info): number {
  const bySide = Math.max(width, height) / LONGEST_SIDE;
  const byArea = Math.sqrt((width * height * maps.length) / MOST_PIXELS);
  return Math.ceil(Math.log2(Math.max(bySide, byArea, 1)));
}

async function showStream(name: string, file: Blob): Promise<void> {
  const choice = ++choices;
  element("name", HTMLElement).textContent = name;
  viewList.replaceChildren();
  shown = {};
  fill();
  report("busy", "Decoding…");
  try {
    const bytes = await file.arrayBuffer();
    const stream = await info(bytes);
    const halvings = halvingsToFit(stream);
    const start = performance.now();
    const images = await decodeImages(bytes, stream, stream.maps, { halvings });
    const milliseconds = Math.ceil(performance.now() - start);
    if (choice !== choices) return;
    const { width, height, maps } = stream;
    const bits = ((8 * file.size) / (width * height)).toPrecision(2);
    const facts = [
      `${width} × ${height}`,
      stream.kind === "material" ? `${maps.length} map${maps.length > 1 ? "s" : ""}` : "a texture",
      `${counted(file.size)} bytes`,
      `${bits} bits a pixel`,
      `decoded${halvings ? ` at 1/${2 ** halvings}` : ""} in ${counted(milliseconds)} ms`,
    ];
    report("ready", facts.join(" · "));
    if (stream.endless) shown.newPlane = () => planeOf(bytes, stream, halvings);
    const views = [...images].map(([map, image]): View => ({
      label: map.name,
      detail: map.role,
      image,
      map,
    }));
    if (stream.kind === "texture") {
      showView(views[0], stream);
      return;
    }
    views.unshift({ label: "Lit", detail: "all maps", image: lighting(images) });
    const buttons = views.map((view) =>
      addChoice(viewList, view.label, view.detail, () => {
        showView(view, stream);
      }),
    );
    buttons[0].click();
  } catch (error) {
    if (choice === choices) fail(error);
  }
}

/** List the files, and show the first. */
function addStreams(files: Iterable<File>): void {
  const buttons = [...files].map((file) =>
    addChoice(streamList, file.name, `${counted(file.size)} bytes`, () => {
      void showStream(file.name, file);
    }),
  );
  buttons.at(0)?.click();
}

element("fit", HTMLElement).onclick = () => {
  viewport.fit();
};
element("actual", HTMLElement).onclick = () => {
  viewport.zoomTo(1);
};
element("closer", HTMLElement).onclick = () => {
  viewport.zoomBy(2);
};
element("farther", HTMLElement).onclick = () => {
  viewport.zoomBy(1 / 2);
};
tile.onchange = () => {
  if (tile.checked) endless.checked = false;
  fill();
};
endless.onchange = () => {
  if (endless.checked) tile.checked = false;
  fill();
};
seed.oninput = () => {
  delete shown.plane;
  fill();
};
picker.onchange = () => {
  addStreams(picker.files ?? []);
  picker.value = "";
};
addEventListener("dragover", (event) => {
  event.preventDefault();
});
addEventListener("drop", (event) => {
  event.preventDefault();
  addStreams(event.dataTransfer?.files ?? []);
});

const held = JSON.parse(element("held", HTMLScriptElement).text) as Record<
  "name" | "base64",
  string
>[];
addStreams(
  held.map(({ name, base64 }) => {
    return new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name);
  }),
);
