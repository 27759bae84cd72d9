// What the tests in tests/web/ call in Chromium. A render is returned as the data URL of a PNG.
import { preload } from "texcodec";
import { TexcodecPlugin } from "texcodec/three";
import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { texturesOf } from "./endless.js";
import { steps } from "./steps.js";

export { steps };

export const renderer = new THREE.WebGLRenderer({ alpha: true });

/** @param {THREE.Object3D} object @param {THREE.Camera} camera @param {number} side @param {number[]} sun */
function render(object, camera, side, sun) {
  const light = new THREE.DirectionalLight(0xffffff, 2.5);
  light.position.fromArray(sun);
  renderer.setSize(side, side);
  renderer.render(
    new THREE.Scene().add(object, light, new THREE.AmbientLight(0xffffff, 0.8)),
    camera,
  );
  return renderer.domElement.toDataURL();
}

/** A square that fills the picture, lit from above. @param {THREE.Material} material @param {number} side */
export function renderSheet(material, side) {
  const sheet = new THREE.Mesh(new THREE.PlaneGeometry(2, 2), material);
  return render(sheet, new THREE.OrthographicCamera(-1, 1, 1, -1, -1, 1), side, [0, 1, 0.7]);
}

/** @param {THREE.Object3D} scene @param {number} side */
export function renderScene(scene, side) {
  const { center, radius } = new THREE.Box3()
    .setFromObject(scene)
    .getBoundingSphere(new THREE.Sphere());
  const camera = new THREE.PerspectiveCamera(35, 1, radius, 10 * radius);
  camera.position
    .set(1, 0.7, 2)
    .setLength(3.2 * radius)
    .add(center);
  camera.lookAt(center);
  return render(scene, camera, side, [-0.3, 0.8, 1]);
}

/** With null for the options, there is no plugin.
 * @param {string} url @param {import("texcodec/three").TexcodecPluginOptions | null} options */
export async function loadScene(url, options = {}) {
  const loader = new GLTFLoader();
  if (options) loader.register((parser) => new TexcodecPlugin(parser, options));
  return (await loader.loadAsync(url)).scene;
}

/** Put the textures that have changed on the GPU. @param {THREE.Object3D} scene */
function upload(scene) {
  scene.traverse((object) => {
    const materials = [/** @type {Partial<THREE.Mesh>} */ (object).material ?? []].flat();
    for (const texture of materials.flatMap(texturesOf)) renderer.initTexture(texture);
  });
  renderer.getContext().getError(); // waits for the GPU's process
}

/**
 * Milliseconds until a scene's first textures are on the GPU and until its sharp ones are, and their
 * bytes there. With no `mode`, it has no streams.
 * @param {string} url @param {"pixels" | "blocks" | null} mode
 */
export async function timeScene(url, mode, preloads = false, uploads = true) {
  await new Promise((resolve) => setTimeout(resolve)); // for a task of its own
  const start = performance.mark("load").startTime;
  const { options, done } = steps(() => uploads && upload(scene));
  if (mode && preloads) void preload();
  const compressed = mode === "blocks" && renderer;
  const scene = await loadScene(url, mode && { ...options, compressed });
  if (uploads) upload(scene);
  const first = performance.now() - start;
  if (mode) await done;
  return [first, performance.now() - start, gpuBytes(scene)];
}

/** The bytes of a scene's textures on the GPU, with their mip levels. @param {THREE.Object3D} scene */
export function gpuBytes(scene) {
  /** @type {Map<object, number>} */
  const sizes = new Map();
  scene.traverse((object) => {
    const materials = [/** @type {Partial<THREE.Mesh>} */ (object).material ?? []].flat();
    for (const texture of materials.flatMap(texturesOf)) {
      const { source, width, height, mipmaps, generateMipmaps } = texture;
      const levels = /** @type {{ data: Uint8Array }[]} */ (mipmaps);
      const blocks = levels.reduce((sum, { data }) => sum + data.length, 0);
      sizes.set(source, blocks || width * height * (generateMipmaps ? 16 / 3 : 4));
    }
  });
  return [...sizes.values()].reduce((sum, size) => sum + size, 0);
}
