// What tools/benchmark_shader.py calls in Chromium.
import { decodeAtlas, info } from "texcodec";
import { TexcodecLoader } from "texcodec/three";
import * as THREE from "three";
import { ground, newRenderer, sheet, spread, texturesOf } from "../test/endless.js";

const [WIDTH, HEIGHT] = [400, 224];
/** Hexagons to a tile's side. */
const HEXAGONS = 2 * Math.sqrt(3);

/** The cheapest hex tiling: one grid for all maps, no rotation, and weights that ignore the maps. */
const HEX_GLSL = `
vec3 hexWeights;
vec2 hexShifts[3];
vec2 hexHash(vec2 corner) {
    return fract(sin(mat2(127.1, 269.5, 311.7, 183.3) * corner) * 43758.5453);
}
void hexLocate(vec2 uv) {
    vec2 skewed = mat2(1.0, 0.0, -0.57735, 1.1547) * uv * ${HEXAGONS}, base = floor(skewed);
    vec2 rest = skewed - base;
    float upper = step(1.0, rest.x + rest.y);
    hexWeights = pow(abs(vec3(1.0 - rest.x - rest.y, upper - rest.yx)), vec3(7.0));
    hexWeights /= dot(hexWeights, vec3(1.0));
    hexShifts[0] = hexHash(base + upper);
    hexShifts[1] = hexHash(base + vec2(upper, 1.0 - upper));
    hexShifts[2] = hexHash(base + vec2(1.0 - upper, upper));
}
vec4 hexSample(sampler2D map, vec2 uv) {
    vec2 dx = dFdx(uv), dy = dFdy(uv);
    return hexWeights.x * textureGrad(map, uv + hexShifts[0], dx, dy) +
           hexWeights.y * textureGrad(map, uv + hexShifts[1], dx, dy) +
           hexWeights.z * textureGrad(map, uv + hexShifts[2], dx, dy);
}
`;

/** @param {string} url @param {boolean} endless */
async function threeMaps(url, endless) {
  const loaded = await new TexcodecLoader().setOptions({ endless }).loadMaterial(url);
  const { map, normalMap, roughnessMap } = loaded;
  if (!map || !normalMap || !roughnessMap) throw new Error(`${url} lacks one of the three maps`);
  return { map, normalMap, roughnessMap };
}

/** @typedef {Record<"map" | "normalMap" | "roughnessMap", THREE.Texture>} ThreeMaps */

/** @param {ThreeMaps} maps */
function hexInGlsl(maps) {
  const material = new THREE.MeshStandardMaterial(maps);
  material.onBeforeCompile = (shader) => {
    let text = shader.fragmentShader.replace("void main() {", "$& hexLocate(vMapUv);");
    for (const name of /** @type {const} */ ([
      "map_fragment",
      "normal_fragment_maps",
      "roughnessmap_fragment",
    ])) {
      const chunk = THREE.ShaderChunk[name].replaceAll("texture2D(", "hexSample(");
      text = text.replace(`#include <${name}>`, chunk);
    }
    shader.fragmentShader = HEX_GLSL + text;
  };
  return material;
}

/** The same in nodes. @param {ThreeMaps} maps */
async function hexInNodes(maps) {
  const { MeshStandardNodeMaterial, TSL } = await import("three/webgpu");
  const { vec2, vec3 } = TSL;
  const uv = TSL.uv().mul(maps.map.repeat.x).add(vec2(maps.map.offset));
  const skewed = vec2(uv.x.sub(uv.y.mul(0.57735)), uv.y.mul(1.1547)).mul(HEXAGONS);
  const [base, rest] = [skewed.floor(), skewed.fract()];
  const upper = TSL.step(1, rest.x.add(rest.y));
  const raw = vec3(rest.x.add(rest.y).oneMinus(), upper.sub(rest.y), upper.sub(rest.x))
    .abs()
    .pow(7);
  const weights = raw.div(raw.dot(vec3(1)));
  const places = [vec2(upper), vec2(upper, upper.oneMinus()), vec2(upper.oneMinus(), upper)].map(
    (step) => {
      const corner = base.add(step);
      const angles = vec2(corner.dot(vec2(127.1, 311.7)), corner.dot(vec2(269.5, 183.3)));
      return uv.add(angles.sin().mul(43758.5453).fract());
    },
  );
  const [dx, dy] = [uv.dFdx(), uv.dFdy()];
  const sample = (/** @type {THREE.Texture} */ map) => {
    const [a, b, c] = places.map((place) => TSL.texture(map, place).grad(dx, dy));
    return a.mul(weights.x).add(b.mul(weights.y)).add(c.mul(weights.z));
  };
  const material = new MeshStandardNodeMaterial();
  material.colorNode = sample(maps.map);
  material.normalNode = TSL.normalMap(sample(maps.normalMap));
  material.roughnessNode = sample(maps.roughnessMap).g;
  return material;
}

/** Milliseconds of each frame, as pairs of ours and hex tiling's.
 * From "above" a pixel is about a texel, and the "ground" runs to the horizon.
 * @param {string} url @param {"webgl" | "webgpu"} kind @param {string} view @param {number} runs */
export async function race(url, kind, view, runs) {
  const renderer = await newRenderer(kind);
  const target = new THREE.WebGLRenderTarget(WIDTH, HEIGHT);
  renderer.setRenderTarget(target);
  const frames = [];
  for (const endless of [true, false]) {
    const maps = await threeMaps(url, endless);
    spread(Object.values(maps), 50);
    for (const map of Object.values(maps)) {
      map.anisotropy = 8;
      if (!endless) map.wrapS = map.wrapT = THREE.RepeatWrapping;
    }
    const hex = kind === "webgl" ? hexInGlsl : hexInNodes;
    const material = endless ? new THREE.MeshStandardMaterial(maps) : await hex(maps);
    const [eye, pitch] = view === "above" ? [0.264, Math.PI / 2] : [0.5, 0.42];
    frames.push(ground(material, 50, eye, WIDTH / HEIGHT, pitch));
  }
  const times = [];
  for (let run = -2; run < runs; run++) {
    const pair = [];
    for (const { scene, camera } of frames) {
      camera.position.x = 0.37 * run;
      const start = performance.now();
      renderer.render(scene, camera);
      if ("backend" in renderer) await renderer.readRenderTargetPixelsAsync(target, 0, 0, 1, 1);
      else renderer.readRenderTargetPixels(target, 0, 0, 1, 1, new Uint8Array(4));
      pair.push(performance.now() - start);
    }
    if (run >= 0) times.push(pair);
  }
  await renderer.dispose();
  return times;
}

/** The fetches of a pixel for three maps, over four tiles each way at full detail; and the atlas.
 * @param {string} url */
export async function costs(url) {
  const bytes = await (await fetch(url)).arrayBuffer();
  const start = performance.now();
  const atlas = await decodeAtlas(bytes);
  const milliseconds = performance.now() - start;
  const { width, height } = await info(bytes);

  const material = new THREE.MeshStandardMaterial(await threeMaps(url, true));
  spread(texturesOf(material), 4);
  const renderer = new THREE.WebGLRenderer();
  const gl = renderer.getContext();
  const setSource = gl.shaderSource.bind(gl);
  gl.shaderSource = (shader, text) => {
    const counting = text
      .replace("struct TxcNumbers", "float fetches = 0.0;\n$&")
      .replace(/(textureGrad|textureLod|texelFetch)\((atlas|map),/g, "(++fetches / fetches) * $&")
      .replace(/vec2 (d[xy]) = dFd.\(uv\)/g, "vec2 $1 = vec2(0.0)")
      .replace(/\}\s*$/, "gl_FragColor = vec4(fetches / 255.0);\n}");
    setSource(shader, text.includes("struct TxcNumbers") ? counting : text);
  };
  const side = 1000;
  renderer.setSize(side, side);
  renderer.render(sheet(material), new THREE.OrthographicCamera(-1, 1, 1, -1, -1, 1));
  const pixels = new Uint8Array(4 * side * side);
  gl.readPixels(0, 0, side, side, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
  const counts = pixels.filter((_, at) => at % 4 === 0).sort();
  return {
    least: counts[0],
    mean: counts.reduce((sum, count) => sum + count, 0) / counts.length,
    most: counts.at(-1),
    atlasBytes: atlas.data.length,
    mapBytes: (4 * width * height * 4) / 3,
    milliseconds,
  };
}
