// What the tests in tests/web/ call in Chromium. A render is returned as the data URL of a PNG.
import { TexcodecPlugin } from "texcodec/three";
import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const renderer = new THREE.WebGLRenderer({ alpha: true });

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

/** Options for a progressive load, the updates that it has made, and a promise of its end. */
export function steps() {
  /** @type {import("texcodec/three").Update<unknown>[]} */
  const updates = [];
  /** @type {(value: unknown) => void} */
  let end;
  const done = new Promise((resolve) => (end = resolve));
  const onUpdate = (/** @type {(typeof updates)[0]} */ update) => {
    updates.push(update);
    if (update.done) end(undefined);
  };
  return { options: { progressive: true, onUpdate }, updates, done };
}

/** Milliseconds until a scene is loaded and its textures are on the GPU. @param {string} url */
export async function timeScene(url) {
  const start = performance.now();
  const scene = await loadScene(url);
  scene.traverse((object) => {
    if (!(object instanceof THREE.Mesh)) return;
    for (const value of Object.values(/** @type {THREE.Mesh} */ (object).material)) {
      /** @type {THREE.Texture | null} */
      const texture = value instanceof THREE.Texture ? value : null;
      if (texture) renderer.initTexture(texture);
    }
  });
  renderer.getContext().getError(); // waits for the GPU's process
  return performance.now() - start;
}
