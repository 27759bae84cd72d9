// A ground and a wall to walk along, endless or tiled. With ?webgpu, WebGPURenderer draws them.
import { setEndless, TexcodecLoader } from "texcodec/three";
import * as THREE from "three";

/** Metres: of the ground's side, the wall's height, and a tile of each. */
const [LENGTH, HEIGHT, GROUND_TILE, WALL_TILE] = [400, 6, 2, 3];
/** Metres a second. */
const SPEED = 5;

const [canvas] = document.getElementsByTagName("canvas");
const [endless, seed] = document.getElementsByTagName("input");
const [status] = document.getElementsByTagName("p");

addEventListener("error", ({ message }) => {
  status.textContent = message.includes("WebGL")
    ? "This browser gives no WebGL 2. Turn on its graphics acceleration."
    : message;
});

const renderer = new URLSearchParams(location.search).has("webgpu")
  ? await new (await import("three/webgpu")).WebGPURenderer({ canvas, antialias: true }).init()
  : new THREE.WebGLRenderer({ canvas, antialias: true });
const scene = new THREE.Scene();
scene.background = new THREE.Color(0xb8cfe6);
scene.fog = new THREE.Fog(scene.background, 40, LENGTH / 2);
const sun = new THREE.DirectionalLight(0xfff4e0, 2.6);
sun.position.set(1, 0.9, 0.3);
scene.add(sun, new THREE.HemisphereLight(0xdfeaff, 0x807060, 1.1));
const camera = new THREE.PerspectiveCamera(55, 1, 0.1, LENGTH);
camera.position.set(5, 1.7, 0);
camera.rotation.set(-0.12, 0.35, 0, "YXZ");

const loader = new TexcodecLoader().setOptions({ endless: true });

/** @param {string} url @param {number} width @param {number} height @param {number} tile */
async function rectangle(url, width, height, tile) {
  const material = await loader.loadMaterial(url);
  for (const map of [material.map, material.normalMap]) {
    if (!map) continue;
    map.anisotropy = 8;
    map.repeat.set(width / tile, height / tile);
  }
  return new THREE.Mesh(new THREE.PlaneGeometry(width, height), material);
}

status.textContent = "Loading…";
const [ground, wall] = await Promise.all([
  rectangle("ground.txc", LENGTH, LENGTH, GROUND_TILE),
  rectangle("wall.txc", LENGTH, HEIGHT, WALL_TILE),
]);
scene.add(ground.rotateX(-Math.PI / 2), wall.translateY(HEIGHT / 2).rotateY(Math.PI / 2));

let hasChanged = true;

function choose() {
  setEndless(scene, { endless: endless.checked, seed: Math.trunc(seed.valueAsNumber % 1e15) || 0 });
  hasChanged = true;
}

function resize() {
  renderer.setPixelRatio(devicePixelRatio);
  renderer.setSize(innerWidth, innerHeight, false);
  camera.aspect = innerWidth / innerHeight;
  camera.updateProjectionMatrix();
  hasChanged = true;
}

/** Metres to the right and ahead. @param {number} right @param {number} ahead */
function walk(right, ahead) {
  const step = new THREE.Vector3(right, 0, -ahead).applyAxisAngle(camera.up, camera.rotation.y);
  camera.position.add(step).clampScalar(-LENGTH / 2, LENGTH / 2);
  camera.position.x = Math.max(camera.position.x, 0.4);
  hasChanged = true;
}

/** @type {Set<string>} */
const keys = new Set();
const held = (/** @type {string[]} */ ...codes) => Number(codes.some((code) => keys.has(code)));
addEventListener("keydown", ({ code, target }) => target !== seed && keys.add(code));
addEventListener("keyup", ({ code }) => keys.delete(code));
addEventListener("blur", () => keys.clear());
addEventListener("resize", resize);
endless.addEventListener("change", choose);
seed.addEventListener("input", choose);
canvas.addEventListener("wheel", ({ deltaY }) => walk(0, -deltaY / 100), { passive: true });
canvas.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
  if (!buttons) return;
  camera.rotation.y += movementX / 400;
  camera.rotation.x = THREE.MathUtils.clamp(camera.rotation.x + movementY / 400, -1.5, 1.5);
  hasChanged = true;
});

let before = 0;
resize();
choose();
void renderer.setAnimationLoop((now) => {
  const distance = (SPEED * Math.min(now - before, 100)) / 1000;
  const right = held("KeyD", "ArrowRight") - held("KeyA", "ArrowLeft");
  const ahead = held("KeyW", "ArrowUp") - held("KeyS", "ArrowDown");
  if (right || ahead) walk(right * distance, ahead * distance);
  if (hasChanged) renderer.render(scene, camera);
  [before, hasChanged] = [now, false];
});
status.textContent = "Walk with W, A, S and D, the arrows or the wheel. Drag to look around.";
