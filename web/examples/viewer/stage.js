// The lights, and a camera that goes around one model: by mouse, touch or keys.
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { onKeys } from "../../src/ui/keys.js";

/** Degrees, across the narrower side of the canvas. */
const FIELD_OF_VIEW = 35;
/** A key's step: in radians around the model, and in CSS pixels across it. */
const [TURN, STEP] = [Math.PI / 18, 40];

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

export class Stage {
  #scene = new THREE.Scene();
  #camera = new THREE.PerspectiveCamera();
  #controls;
  /** @type {THREE.Object3D | undefined} */
  #model;
  /** Around the model. */
  #ball = new THREE.Sphere(new THREE.Vector3(), 1);

  /** @param {HTMLCanvasElement} canvas @param {WebGL2RenderingContext} context */
  constructor(canvas, context) {
    this.renderer = new THREE.WebGLRenderer({ canvas, context });
    this.renderer.toneMapping = THREE.NeutralToneMapping;
    const sun = new THREE.DirectionalLight(0xffffff, 2);
    sun.position.set(-1, 2, 2);
    this.#scene.add(sun);
    this.#scene.background = new THREE.Color(0x2a2b30);
    this.#scene.environment = sky();

    const controls = (this.#controls = new OrbitControls(this.#camera, canvas));
    controls.zoomToCursor = true;
    controls.addEventListener("change", () => this.#draw());
    canvas.addEventListener("webglcontextrestored", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(canvas);
    onKeys(canvas, {
      arrow(right, down, withShift) {
        if (withShift) controls.pan(-STEP * right, -STEP * down);
        else if (right) controls.rotateLeft(-TURN * right);
        else controls.rotateUp(-TURN * down);
      },
      zoom: (factor) => controls.dollyOut(factor),
      fit: () => this.fit(),
    });
  }

  /** Returns the model that was shown before. @param {THREE.Object3D} model */
  show(model) {
    const before = this.#model?.removeFromParent();
    this.#scene.add((this.#model = model));
    new THREE.Box3().setFromObject(model).getBoundingSphere(this.#ball);
    this.#ball.radius ||= 1;
    this.fit();
    return before;
  }

  /** Bring the whole model into view. */
  fit() {
    const [camera, controls, { center, radius }] = [this.#camera, this.#controls, this.#ball];
    const distance = (1.02 * radius) / Math.sin(THREE.MathUtils.degToRad(FIELD_OF_VIEW / 2));
    camera.position.set(1, 0.7, 2).setLength(distance).add(center);
    [camera.near, camera.far] = [radius / 100, radius * 100];
    [controls.minDistance, controls.maxDistance] = [radius / 20, radius * 50];
    controls.target.copy(center);
    if (!controls.update()) this.#draw();
  }

  #draw() {
    const [{ renderer }, camera] = [this, this.#camera];
    const canvas = renderer.domElement;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
      Math.max(Math.round(side * devicePixelRatio), 1),
    );
    if (canvas.width !== width || canvas.height !== height) renderer.setSize(width, height, false);
    camera.fov = FIELD_OF_VIEW; // three.js takes it from top to bottom.
    camera.aspect = width / height;
    if (camera.aspect < 1) camera.setFocalLength(camera.getFocalLength() * camera.aspect);
    camera.updateProjectionMatrix();
    renderer.render(this.#scene, camera);
  }
}
