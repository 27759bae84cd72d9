// Makes a model of a file. An error says what is wrong with the file, and what to do.
import { info, TexcodecError } from "texcodec";
import { TexcodecLoader, TexcodecPlugin } from "texcodec/three";
import * as THREE from "three";
import { MeshoptDecoder } from "three/addons/libs/meshopt_decoder.module.js";
import { DRACOLoader } from "three/addons/loaders/DRACOLoader.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { KTX2Loader } from "three/addons/loaders/KTX2Loader.js";
import { bytesOf, checkPicture, kindOf } from "../../src/ui/files.js";

/** @typedef {{ object: THREE.Object3D, lacks: string[] }} Model It is shown without its `lacks`. */
/** @typedef {{ name?: string, uri?: string }} Image */
/** @typedef {{ asset?: { version?: unknown }, extensionsRequired?: string[], images?: Image[] }} Json */
/** @typedef {(uri: string) => string | undefined} Finder The URL of a file that a scene names. */

const AGAIN = "copy, download or pack it again";
/** Bytes of a GLB before its JSON: the file's header, and the chunk's. */
const GLB_HEADER = 20;

// These two fetch their decoders when a scene first needs them.
const draco = new DRACOLoader();
const ktx2 = new KTX2Loader();

/** @param {ArrayBuffer} bytes @returns {Promise<Model>} */
async function ballOf(bytes) {
  const stream = await info(bytes);
  checkPicture(stream);
  if (stream.kind === "texture" && stream.channels > 4) {
    throw new Error(
      `this is a texture of ${stream.channels} channels, and a colour has at most 4; ` +
        "`texcodec page` shows them one at a time",
    );
  }
  const material = await new TexcodecLoader().parseMaterial(bytes);
  return { object: new THREE.Mesh(new THREE.SphereGeometry(1, 64, 32), material), lacks: [] };
}

/** The JSON of a .gltf or a whole GLB. @param {ArrayBuffer} bytes */
function jsonOf(bytes) {
  const [view, decoder] = [new DataView(bytes), new TextDecoder()];
  const isGlb = decoder.decode(bytes.slice(0, 4)) === "glTF";
  if (isGlb && (view.byteLength < GLB_HEADER || view.byteLength < view.getUint32(8, true))) {
    throw new Error(`the GLB is cut short, after ${view.byteLength} bytes; ${AGAIN}`);
  }
  if (isGlb && view.getUint32(4, true) < 2) return { asset: { version: "1.0" } };
  const text = isGlb ? bytes.slice(GLB_HEADER, GLB_HEADER + view.getUint32(12, true)) : bytes;
  try {
    /** @type {unknown} */
    const json = JSON.parse(decoder.decode(text));
    return /** @type {Json} */ (json ?? {});
  } catch {
    throw new Error(`the scene is damaged: it is cut short or altered; ${AGAIN}`);
  }
}

/** @param {Image | undefined} image @param {number} index */
function nameOf({ name, uri } = {}, index) {
  return uri && !uri.startsWith("data:") ? uri : (name ?? `image ${index}`);
}

/**
 * @param {ArrayBuffer} bytes @param {Finder} find @param {THREE.WebGLRenderer} renderer
 * @returns {Promise<Model>}
 */
async function sceneOf(bytes, find, renderer) {
  /** @type {Json} */
  const { asset, extensionsRequired = [], images = [] } = jsonOf(bytes);
  if (!String(asset?.version).startsWith("2.")) {
    throw new Error("this is not a scene of glTF 2; export it as one");
  }

  /** By URL, the names of the files that the scene refers to. @type {Map<string, string>} */
  const names = new Map();
  /** @type {Set<string>} */
  const lost = new Set();
  const manager = new THREE.LoadingManager().setURLModifier((uri) => {
    if (/^(data|blob):/.test(uri)) return uri;
    const url = find(uri);
    if (!url) {
      lost.add(uri);
      throw new Error(`${uri} did not come with the scene`);
    }
    names.set(url, uri);
    return url;
  });
  manager.onError = (url) => names.has(url) && lost.add(names.get(url) ?? url);
  /** @type {Set<string>} */
  const lacks = new Set();
  const loader = new GLTFLoader(manager)
    .setDRACOLoader(draco)
    .setKTX2Loader(ktx2.detectSupport(renderer))
    .setMeshoptDecoder(MeshoptDecoder)
    .register((parser) => {
      // GLTFLoader goes on without an image that fails, and tells only the console.
      const load = parser.loadImageSource.bind(parser);
      parser.loadImageSource = (index, imageLoader) => {
        const image = load(index, imageLoader);
        image.catch(() => lacks.add(`${nameOf(images[index], index)}, which could not be loaded`));
        return image;
      };
      return new TexcodecPlugin(parser);
    });

  const { scene, parser } = await loader.parseAsync(bytes, "").catch((error) => {
    if (error instanceof TexcodecError) throw error;
    console.error(error);
    throw new Error(
      lost.size > 0
        ? `the scene also needs ${[...lost].join(", ")}; open all its files together, or make ` +
            "one GLB of them with `texcodec pack`"
        : `the scene is damaged, or three.js cannot read it, as the console tells; ${AGAIN}`,
    );
  });
  if (!scene || new THREE.Box3().setFromObject(scene).isEmpty()) {
    throw new Error("the scene holds no mesh; `texcodec page` shows any streams that it has");
  }

  for (const name of extensionsRequired) {
    if (!(name in parser.extensions)) lacks.add(`${name}, which three.js does not have`);
  }
  return { object: scene, lacks: [...lacks] };
}

/** @param {Blob} file @param {Finder} find @param {THREE.WebGLRenderer} renderer */
async function modelOf(file, find, renderer) {
  const [kind, bytes] = [await kindOf(file), await bytesOf(file)];
  return kind === "stream" ? ballOf(bytes) : sceneOf(bytes, find, renderer);
}

/**
 * A scene finds its buffers and images among the files that came with it.
 * @param {File} file @param {File[]} beside @param {THREE.WebGLRenderer} renderer
 */
export async function loadFile(file, beside, renderer) {
  const urls = new Map(beside.map((each) => [each.name, URL.createObjectURL(each)]));
  /** @type {Finder} */
  const find = (uri) =>
    /^https?:/.test(uri) ? uri : urls.get(decodeURIComponent(uri).replace(/.*\//, ""));
  try {
    return await modelOf(file, find, renderer);
  } finally {
    for (const url of urls.values()) URL.revokeObjectURL(url);
  }
}

/** @param {string} url @param {AbortSignal} signal @param {THREE.WebGLRenderer} renderer */
export async function loadUrl(url, signal, renderer) {
  const unreachable = () => {
    throw new Error(
      "the download failed; check the address, and that another site's server allows CORS",
    );
  };
  const response = await fetch(url, { signal }).catch(unreachable);
  if (!response.ok) throw new Error(`the server answered ${response.status}; check the address`);
  const file = await response.blob().catch(unreachable);
  return modelOf(file, (uri) => new URL(uri, response.url).href, renderer);
}

/** Free the GPU's memory of a model. @param {THREE.Object3D} model */
export function dispose(model) {
  model.traverse((object) => {
    if (!("geometry" in object)) return;
    const { geometry, material } = /** @type {THREE.Mesh} */ (object);
    geometry.dispose();
    for (const each of [material].flat()) {
      for (const value of Object.values(each)) if (value instanceof THREE.Texture) value.dispose();
      each.dispose();
    }
  });
}
