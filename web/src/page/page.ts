/** The script of the page that `texcodec page` writes. Names reach the document only as text. */
import type { Rgba } from "../images.js";
import type { MapInfo } from "../types.js";
import { onFiles } from "../ui/files.js";
import { lighting, type Lit, type Relief } from "./lighting.js";
import { Plane } from "./plane.js";
import { Sheet } from "./sheet.js";
import { type Images, type Source, sourceOf } from "./source.js";
import { Viewport } from "./viewport.js";

/** What can be shown of a stream: a map, or with none, all of them lit. */
interface View {
  sheet: Sheet;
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
const viewport = new Viewport(element("picture", HTMLCanvasElement), (zoom) => {
  element("zoom", HTMLElement).textContent = `${Math.round(100 * zoom)}%`;
});

/** Counts the choices of a stream, so that a slow decode cannot replace a later one. */
let choices = 0;
/** What is shown. There is a `newPlane` if the stream has a surface. */
let shown: { view?: View; plane?: Plane; newPlane?: () => Plane } = {};

const sheetOf = (image: Rgba | Lit) => new Sheet(image, () => sun.valueAsNumber);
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
    button.scrollIntoView({ block: "nearest", inline: "nearest" });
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
  sun.disabled = !view || view.map !== undefined;
  endless.disabled = !newPlane;
  seed.disabled = !newPlane || !endless.checked;
  const plane = seed.disabled ? undefined : (shown.plane ??= newPlane?.());
  const reliefs: Partial<Relief[]> = [];
  plane?.look((images, halvings) => {
    const image = view?.map ? images.get(view.map) : lighting(images, (reliefs[halvings] ??= {}));
    return image && sheetOf(image);
  });
  viewport.show(view?.sheet, tile.checked, plane);
}

function planeOf(source: Source): Plane {
  const options = { seed: Number.isSafeInteger(seed.valueAsNumber) ? seed.valueAsNumber : 0 };
  const plane: Plane = new Plane(
    (halvings, window) => source.decode({ ...options, halvings, window }),
    source.halvings,
    (error) => {
      if (plane !== shown.plane) return;
      if (!error) return viewport.draw();
      endless.checked = false; // Choosing the stream again then shows its tile.
      fail(error);
    },
  );
  return plane;
}

function factsOf({ stream, maps, halvings }: Source, bytes: number, milliseconds: number): string {
  const { width, height, kind } = stream;
  const texture = `a texture${maps.length > 1 ? ` of ${maps.length} channels, one at a time` : ""}`;
  return [
    `${width} × ${height}`,
    kind === "material" ? `${maps.length} map${maps.length > 1 ? "s" : ""}` : texture,
    `${counted(bytes)} bytes`,
    `${((8 * bytes) / (width * height)).toPrecision(2)} bits a pixel`,
    `decoded${halvings ? ` at 1/${2 ** halvings}` : ""} in ${counted(milliseconds)} ms`,
  ].join(" · ");
}

/** Show the lit sheet or else the first map, with buttons if there is more to see. */
function showViews(images: Images, lit?: Sheet): void {
  const show = (view: View) => {
    shown.view = view;
    fill();
  };
  if (lit) addChoice(viewList, "Lit", "all maps", () => show({ sheet: lit }));
  for (const [map, image] of images) {
    const choose = () => show({ sheet: sheetOf(image), map });
    if (lit || images.size > 1) addChoice(viewList, map.name, map.role, choose);
    else choose();
  }
  viewList.querySelector("button")?.click();
}

async function showStream(file: File): Promise<void> {
  const choice = ++choices;
  element("name", HTMLElement).textContent = file.name;
  viewList.replaceChildren();
  report("busy", "Decoding…");
  shown = {};
  fill();
  try {
    const source = await sourceOf(file);
    const start = performance.now();
    const images = await source.decode({ halvings: source.halvings });
    const milliseconds = Math.ceil(performance.now() - start);
    const lit = source.stream.kind === "material" ? sheetOf(lighting(images)) : undefined;
    for (lit?.refine(); choice === choices && lit?.isDone === false; lit.refine()) {
      await new Promise((resume) => setTimeout(resume));
    }
    if (choice !== choices) return;
    report("ready", factsOf(source, file.size, milliseconds));
    if (source.stream.endless) shown.newPlane = () => planeOf(source);
    viewport.begin(source.stream);
    showViews(images, lit);
  } catch (error) {
    if (choice === choices) fail(error);
  }
}

/** List the files, and show the first. */
function addStreams(files: File[]): void {
  const buttons = files.map((file) =>
    addChoice(streamList, file.name, `${counted(file.size)} bytes`, () => {
      void showStream(file);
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
sun.oninput = () => {
  viewport.draw();
};
onFiles(element("picker", HTMLInputElement), addStreams);

const held = JSON.parse(element("held", HTMLScriptElement).text) as Record<
  "name" | "base64",
  string
>[];
addStreams(
  held.map(({ name, base64 }) => {
    return new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name);
  }),
);
