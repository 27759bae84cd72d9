// What tests/web/test_endless.py and the tools call in Chromium, with any of three.js's renderers.
import { decodeMaps } from "texcodec";
import * as THREE from "three";

/** @typedef {"webgl" | "webgpu" | "fallback"} Kind */
/** @typedef {THREE.WebGLRenderer | import("three/webgpu").WebGPURenderer} Renderer */

/** "fallback" is WebGPURenderer on WebGL. @param {Kind} kind @returns {Promise<Renderer>} */
export async function newRenderer(kind) {
  if (kind === "webgl") return new THREE.WebGLRenderer({ alpha: true });
  const { WebGPURenderer } = await import("three/webgpu");
  const renderer = await new WebGPURenderer({ forceWebGL: kind === "fallback" }).init();
  if (kind === "webgpu" && !("isWebGPUBackend" in renderer.backend)) throw new Error("no WebGPU");
  return renderer;
}

/** The data URL of a PNG.
 * @param {Renderer} renderer @param {THREE.Object3D} scene @param {THREE.Camera} camera
 * @param {number} width @param {number} height */
export function render(renderer, scene, camera, width, height = width) {
  renderer.setSize(width, height);
  renderer.render(scene, camera);
  return renderer.domElement.toDataURL();
}

/** A square from -1 to 1 that faces +z. @param {THREE.Material} material */
export function sheet(material, segments = 1) {
  return new THREE.Mesh(new THREE.PlaneGeometry(2, 2, segments, segments), material);
}

/** That square, filling the picture, under a low sun.
 * @param {Renderer} renderer @param {THREE.Object3D} object @param {number} side */
export function renderFlat(renderer, object, side) {
  const sun = new THREE.DirectionalLight(0xffffff, 2.5);
  sun.position.set(0.4, 1, 0.9);
  const scene = new THREE.Scene().add(object, sun, new THREE.AmbientLight(0xffffff, 0.8));
  return render(renderer, scene, new THREE.OrthographicCamera(-1, 1, 1, -1, -1, 1), side);
}

/** @param {THREE.Material} material @returns {THREE.Texture[]} */
export function texturesOf(material) {
  const values = /** @type {(THREE.Texture | null)[]} */ (Object.values(material));
  return values.flatMap((value) => (value?.isTexture ? [value] : []));
}

/** A ground of so many tiles each way, seen from `eye` tiles above it.
 * @param {THREE.Material} material @param {number} tiles @param {number} eye
 * @param {number} aspect @param {number} pitch radians below the horizon */
export function ground(material, tiles, eye, aspect, pitch) {
  for (const texture of texturesOf(material)) texture.anisotropy = 8;
  const floor = new THREE.Mesh(
    new THREE.PlaneGeometry(tiles, tiles).rotateX(-Math.PI / 2),
    material,
  );
  const sun = new THREE.DirectionalLight(0xffffff, 2.5);
  sun.position.set(-1, 1, -0.6);
  const scene = new THREE.Scene().add(floor, sun, new THREE.AmbientLight(0xffffff, 1));
  const camera = new THREE.PerspectiveCamera(45, aspect, eye / 2, 2 * tiles);
  camera.position.set(0, eye, 0.4 * tiles);
  camera.rotation.x = -pitch;
  return { scene, camera };
}

/** A window of the endless plane as the decoder gives it, in textures like the loader's.
 * @param {string} url @param {import("texcodec").Options} options */
export async function baked(url, options) {
  const maps = await decodeMaps(await (await fetch(url)).arrayBuffer(), {
    ...options,
    rgba: true,
    bits: 8,
  });
  return Object.fromEntries(
    Object.entries(maps).map(([name, { data, width, height }]) => {
      const texture = new THREE.DataTexture(data, width, height);
      texture.flipY = texture.generateMipmaps = texture.needsUpdate = true;
      texture.magFilter = THREE.LinearFilter;
      texture.minFilter = THREE.LinearMipmapLinearFilter;
      if (/^$|color/.test(name)) texture.colorSpace = THREE.SRGBColorSpace;
      return [name, texture];
    }),
  );
}

/** Make a square show so many tiles each way, from the plane's origin at its top left.
 * @param {THREE.Texture[]} textures @param {number} tiles */
export function spread(textures, tiles) {
  for (const texture of textures) {
    texture.repeat.set(tiles, tiles);
    texture.offset.set(0, 1 - tiles);
  }
}

/** The shadow alone of a fine square, on a wall behind it.
 * @param {Renderer} renderer @param {THREE.Material} material @param {number} side
 * @param {THREE.DirectionalLight | THREE.PointLight} light */
export function renderShadow(renderer, material, side, light) {
  const [caster, wall] = [sheet(material, 96), sheet(new THREE.MeshLambertMaterial())];
  material.shadowSide = THREE.DoubleSide;
  caster.position.set(-2.5, 0, 1);
  caster.castShadow = wall.receiveShadow = light.castShadow = renderer.shadowMap.enabled = true;
  light.position.set(-12.5, 0, 5);
  const camera = new THREE.OrthographicCamera(-1, 1, 1, -1, -0.1, 0.1);
  const url = render(renderer, new THREE.Scene().add(caster, wall, light), camera, side);
  renderer.shadowMap.enabled = false;
  return url;
}
