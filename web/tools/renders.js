// What tools/compare_renders.py calls in Chromium. A render is returned as the data URL of a PNG.
import * as THREE from "three";
import { RoomEnvironment } from "three/addons/environments/RoomEnvironment.js";
import { loadScene } from "../test/harness.js";

/** The eye's x, y and z, and then those of the point that it looks at. @typedef {number[]} View */
/** @typedef {THREE.Mesh<THREE.BufferGeometry, THREE.MeshStandardMaterial>} Mesh */

const DEGREES = 30;
const SLOPE = Math.tan(THREE.MathUtils.degToRad(DEGREES / 2));
const SURFACE = "gl_FragColor = vec4(roughnessFactor, dot(normal, geometryViewDir), 0, 1);";

const renderer = new THREE.WebGLRenderer({ alpha: true });
renderer.toneMapping = THREE.NeutralToneMapping;
renderer.toneMappingExposure = 0.5; // at 1, white paint is too bright to show a flaw
const room = new THREE.PMREMGenerator(renderer).fromScene(new RoomEnvironment()).texture;
const bounds = new THREE.Sphere();
/** @type {THREE.Scene[]} */
let scenes = [];

/** @param {THREE.Object3D} scene */
function meshesOf(scene) {
  return /** @type {Mesh[]} */ (scene.getObjectsByProperty("isMesh", true));
}

/** Load the scenes to compare. After them comes one more: the first, with its roughness as red,
 * and as green how squarely it faces the eye. @param {string[]} urls */
export async function load(urls) {
  for (const { geometry, material } of scenes.flatMap(meshesOf)) {
    geometry.dispose();
    for (const value of Object.values(material)) {
      if (value instanceof THREE.Texture) value.dispose();
    }
  }
  const models = await Promise.all(urls.map((url) => loadScene(url)));
  const surface = models[0].clone();
  for (const mesh of meshesOf(surface)) {
    const { roughness = 1, roughnessMap = null, side } = mesh.material;
    mesh.material = new THREE.MeshStandardMaterial({ roughness, roughnessMap, side });
    mesh.material.onBeforeCompile = (shader) => {
      shader.fragmentShader = shader.fragmentShader.replace(/}\s*$/, `${SURFACE}}`);
    };
  }
  scenes = [...models, surface].map((model) => new THREE.Scene().add(model));
  for (const scene of scenes.slice(0, -1)) scene.environment = room;
  new THREE.Box3().setFromObject(surface).getBoundingSphere(bounds);
}

/** @param {View} view */
function cameraOf(view) {
  const [eye, target] = [0, 3].map((at) => new THREE.Vector3().fromArray(view, at));
  const distance = eye.distanceTo(target);
  const camera = new THREE.PerspectiveCamera(
    DEGREES,
    1,
    distance / 9,
    distance + 2 * bounds.radius,
  );
  camera.position.copy(eye);
  camera.lookAt(target);
  camera.updateMatrixWorld();
  return camera;
}

/** A view of the whole model. @param {number[]} direction @returns {View} */
export function overview(direction) {
  const eye = new THREE.Vector3().fromArray(direction).setLength((0.85 * bounds.radius) / SLOPE);
  return [...eye.add(bounds.center), ...bounds.center];
}

/** @param {number} index @param {View} view @param {number} side */
export function render(index, view, side) {
  renderer.setSize(side, side);
  renderer.render(scenes[index], cameraOf(view));
  return renderer.domElement.toDataURL();
}

/** The side of a texel, in the scene's units. @param {THREE.Intersection} hit */
function texelAt({ object, face }) {
  const mesh = /** @type {Mesh} */ (object);
  const { map, normalMap, roughnessMap } = mesh.material;
  const texture = map ?? normalMap ?? roughnessMap;
  if (!texture || !face) return 0;
  const uv = mesh.geometry.getAttribute(`uv${texture.channel || ""}`);
  /** @param {(vertex: number) => THREE.Vector3} place */
  const area = (place) => new THREE.Triangle(place(face.a), place(face.b), place(face.c)).getArea();
  const inScene = area((k) => mesh.localToWorld(mesh.getVertexPosition(k, new THREE.Vector3())));
  const inMap = area((k) => new THREE.Vector3(uv.getX(k), uv.getY(k)).applyMatrix3(texture.matrix));
  return Math.sqrt(inScene / (inMap * texture.width * texture.height));
}

/** Move in on a place in a view, until about so many texels fill the picture's side.
 * @param {View} view @param {number[]} place from -1 to 1, rightwards and upwards
 * @param {number} texels @returns {View | null} null where there is no texture */
export function closeUp(view, place, texels) {
  const caster = new THREE.Raycaster();
  caster.setFromCamera(new THREE.Vector2().fromArray(place), cameraOf(view));
  const [hit] = caster.intersectObject(scenes[0]);
  const distance = hit && Math.min((texels * texelAt(hit)) / (2 * SLOPE), hit.distance);
  if (!distance) return null;
  return [...caster.ray.at(hit.distance - distance, new THREE.Vector3()), ...hit.point];
}
