// What tests/web/test_babylon.py bundles, and calls in Chromium. A render is the data URL of a PNG.
import { ArcRotateCamera } from "@babylonjs/core/Cameras/arcRotateCamera.js";
import { Engine } from "@babylonjs/core/Engines/engine.js";
import { HemisphericLight } from "@babylonjs/core/Lights/hemisphericLight.js";
import { ImportMeshAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import { Layer } from "@babylonjs/core/Layers/layer.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { Scene } from "@babylonjs/core/scene.js";
import "@babylonjs/loaders/glTF/2.0/Extensions/KHR_texture_transform.js";
import "@babylonjs/loaders/glTF/2.0/glTFLoader.js";

export * from "texcodec/babylon";
export { steps } from "./steps.js";

/** @typedef {import("texcodec/babylon").TexcodecOptions} Options */

const canvas = document.createElement("canvas");
export const engine = new Engine(canvas, false);

export function newScene() {
  const scene = new Scene(engine);
  scene.clearColor.set(0, 0, 0, 0);
  scene.activeCamera = new ArcRotateCamera("", 1.9, 1.25, 1, Vector3.Zero(), scene);
  new HemisphericLight("", new Vector3(0.3, 0.8, 1), scene).intensity = 2;
  return scene;
}

/** @param {Scene} scene @param {number} side */
export async function render(scene, side) {
  await scene.whenReadyAsync();
  engine.setSize(side, side);
  engine.beginFrame();
  scene.render();
  engine.endFrame();
  return canvas.toDataURL();
}

/** @param {string} url @param {Options & { enabled?: boolean }} options */
export async function loadScene(url, options = {}) {
  const scene = newScene();
  const gltf = { extensionOptions: { TEXCODEC_texture: { ...options } } };
  await ImportMeshAsync(url, scene, { pluginOptions: { gltf } });
  const { min, max } = scene.getWorldExtends();
  const camera = /** @type {ArcRotateCamera} */ (scene.activeCamera);
  camera.target.copyFrom(Vector3.Center(min, max));
  camera.radius = 1.2 * Vector3.Distance(min, max);
  camera.minZ = camera.radius / 4;
  return scene;
}

/** A texture that fills the picture of a new scene. @param {string} url @param {Options} [loaderOptions]
 * @returns {Promise<Texture>} */
export function loadTexture(url, loaderOptions) {
  const scene = newScene();
  return new Promise((resolve, reject) => {
    const onLoad = () => resolve(texture);
    const texture = new Texture(url, scene, { loaderOptions, onLoad, onError: reject });
    new Layer("", null, scene).texture = texture;
  });
}
