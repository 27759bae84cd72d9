// Shows a scene that `texcodec pack` wrote, or a stream on a ball: chosen, dropped, or as ?url=.
import { TexcodecLoader, TexcodecPlugin } from "texcodec/three";
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const [canvas] = document.getElementsByTagName("canvas");
const [picker] = document.getElementsByTagName("input");
const [status] = document.getElementsByTagName("p");

const renderer = new THREE.WebGLRenderer({ canvas, antialias: true });
renderer.toneMapping = THREE.NeutralToneMapping;
const scene = new THREE.Scene();
scene.background = new THREE.Color(0x2a2b30);
scene.environment = sky();
const sun = new THREE.DirectionalLight(0xffffff, 2);
sun.position.set(-1, 2, 2);
const camera = new THREE.PerspectiveCamera(35);
const controls = new OrbitControls(camera, canvas);

/** Light from all around, for metals to reflect. It fades from the zenith to the ground. */
function sky() {
  const [width, height] = [64, 32];
  const pixels = new Uint8Array(4 * width * height).map(
    (_, at) => 40 + (215 * at) / (4 * width * height),
  );
  const texture = new THREE.DataTexture(pixels, width, height);
  texture.mapping = THREE.EquirectangularReflectionMapping;
  texture.needsUpdate = true;
  return texture;
}

function draw() {
  renderer.render(scene, camera);
}

function resize() {
  renderer.setPixelRatio(devicePixelRatio);
  renderer.setSize(innerWidth, innerHeight, false);
  camera.aspect = innerWidth / innerHeight;
  camera.updateProjectionMatrix();
  draw();
}

/** @param {string} url @param {string} name */
async function load(url, name) {
  if (name.toLowerCase().endsWith(".txc")) {
    const material = await new TexcodecLoader().loadMaterial(url);
    return new THREE.Mesh(new THREE.SphereGeometry(1, 64, 32), material);
  }
  const loader = new GLTFLoader().register((parser) => new TexcodecPlugin(parser));
  return (await loader.loadAsync(url)).scene;
}

/** Free the GPU's memory of what is shown, and remove it. */
function clear() {
  scene.traverse((object) => {
    if (!("isMesh" in object)) return;
    const { geometry, material } = /** @type {THREE.Mesh} */ (object);
    geometry.dispose();
    for (const each of [material].flat()) {
      for (const value of Object.values(each)) if (value instanceof THREE.Texture) value.dispose();
      each.dispose();
    }
  });
  scene.clear();
}

/** @param {string} url @param {string} name */
async function show(url, name) {
  status.textContent = `${name}: loading…`;
  try {
    const start = performance.now();
    const model = await load(url, name);
    const milliseconds = Math.round(performance.now() - start);
    clear();
    scene.add(model, sun);
    const ball = new THREE.Box3().setFromObject(model).getBoundingSphere(new THREE.Sphere());
    controls.target.copy(ball.center);
    camera.position
      .set(1, 0.7, 2)
      .setLength(3.4 * ball.radius)
      .add(ball.center);
    camera.near = ball.radius / 100;
    camera.far = ball.radius * 100;
    controls.update();
    resize();
    status.textContent = `${name}: loaded in ${milliseconds} ms`;
  } catch (error) {
    status.textContent = `${name}: ${error instanceof Error ? error.message : String(error)}`;
  }
}

/** @param {File | undefined} file */
async function showFile(file) {
  if (!file) return;
  const url = URL.createObjectURL(file);
  await show(url, file.name);
  URL.revokeObjectURL(url);
}

controls.addEventListener("change", draw);
addEventListener("resize", resize);
picker.addEventListener("change", () => void showFile(picker.files?.[0]));
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  void showFile(event.dataTransfer?.files[0]);
});

status.textContent = "Choose or drop a packed .glb, or a .txc stream.";
const url = new URLSearchParams(location.search).get("url");
if (url) await show(url, url);
