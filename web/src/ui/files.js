// How the page and the viewer take files: by their bytes, whatever their names are.
// The viewer is served with no build, so this folder is plain JavaScript.

/** Those of a .gltf, of which any may come first. */
const GLTF_KEYS =
  "accessors|animations|asset|buffer|cameras|extensions|extras|images|materials|meshes|nodes|" +
  "samplers|scene|skins|textures";

/** What a file is, by its first bytes as Latin-1. @type {[RegExp, "stream" | "scene"][]} */
const OURS = [
  [/^\xd7x/, "stream"],
  [/^glTF/, "scene"],
  [new RegExp(`^(\xef\xbb\xbf)?\\s*{\\s*"(${GLTF_KEYS})`), "scene"],
];
const ENCODE = "make a stream of it with `texcodec encode --model filters`";
/** @type {[RegExp, string][]} */
const OTHERS = [
  [/^$/, "the file is empty; copy or download it again"],
  [/^\x89PNG/, `this is a PNG image; ${ENCODE}`],
  [/^\xff\xd8\xff/, `this is a JPEG image; ${ENCODE}`],
  [/^RIFF.{4}WEBP/s, `this is a WebP image; ${ENCODE}`],
  [/^.{4}ftypavi/s, `this is an AVIF image; ${ENCODE}`],
  [/^GIF8/, `this is a GIF image; ${ENCODE}`],
  [/^(II\*\0|MM\0\*)/, `this is a TIFF image; ${ENCODE}`],
  [/^v\/1/, `this is an EXR image; ${ENCODE}`],
  [/^(\xabKTX|DDS )/, "this is a texture for the GPU; open the stream that it was made from"],
  [/^PK/, `this is a zip file; unzip it, or if it holds a material's maps, ${ENCODE}`],
  [/^\s*<(!doctype|html)/i, "this is a web page; download or link the file itself"],
  [/^version https:\/\/git-lfs/, "this is a Git LFS pointer; get the file with `git lfs pull`"],
];
const HEAD_BYTES = 256;

/** @type {WeakSet<Blob>} */
const folders = new WeakSet();

/**
 * Call `open` with the files that are chosen in a file input, or dropped anywhere on the page.
 * @param {HTMLInputElement} picker @param {(files: File[]) => void} open
 */
export function onFiles(picker, open) {
  picker.addEventListener("change", () => {
    const files = [...(picker.files ?? [])];
    picker.value = ""; // Else the same file, chosen again, would be no change.
    if (files.length > 0) open(files);
  });
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    const files = [...(event.dataTransfer?.items ?? [])].flatMap((item) => {
      const file = item.getAsFile();
      if (file && item.webkitGetAsEntry()?.isDirectory) folders.add(file);
      return file ?? [];
    });
    event.preventDefault();
    if (files.length > 0) open(files);
  });
}

/** A file's bytes, or its first so many. @param {Blob} file @param {number} [count] */
export async function bytesOf(file, count) {
  if (folders.has(file)) throw new Error("this is a folder; open the files that are in it");
  try {
    return await file.slice(0, count).arrayBuffer();
  } catch {
    throw new Error("the file cannot be read: it has moved or changed, or it is a folder");
  }
}

/** Of any other kind of file, the error says what it is. @param {Blob} file */
export async function kindOf(file) {
  const head = String.fromCharCode(...new Uint8Array(await bytesOf(file, HEAD_BYTES)));
  const [, kind] = OURS.find(([start]) => start.test(head)) ?? [];
  if (kind) return kind;
  const [, cause] = OTHERS.find(([start]) => start.test(head)) ?? [];
  throw new Error(
    cause ??
      "this is not a texcodec stream or a glTF scene; `texcodec encode --model filters` and " +
        "`texcodec pack` write those",
  );
}

/** Refuse a stream that has no picture of its own. @param {{ kind: string }} stream */
export function checkPicture({ kind }) {
  if (kind !== "detail") return;
  throw new Error(
    "this is a detail layer, which is only the grain of another image; add it to that image " +
      "with `addDetail` in JavaScript, or `add_detail` in Python",
  );
}
