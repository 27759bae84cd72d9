/** Endless maps in WebGLRenderer, through each material's `onBeforeCompile`. */
import {
  type IUniform,
  type Material,
  type Mesh,
  ShaderChunk,
  Vector2,
  Vector4,
  type WebGLProgramParametersWithUniforms as Shader,
  type WebGLRenderer,
} from "three";
import { callOf, functionsFor, nameOf } from "./shaders.js";
import { type Maps, programKey, type Sampling, samplingOf, settingsOf, SLOTS } from "./surfaces.js";

/** What is kept for a material that has had an endless map. */
interface State {
  key: string;
  samplings: Map<string, Sampling>;
  /** Those of all its programs, since the renderer keeps only the last one's. */
  uniforms: Record<string, IUniform>;
}

const states = new WeakMap<Material, State>();
const hooks = new WeakSet<object>();
const FETCH = /texture2D\( ?(\w+),/g;

function rewritten(source: string, stage: string, { samplings }: State): string {
  const chunks = ShaderChunk as Partial<Record<string, string>>;
  const used: Sampling[] = [];
  const rewrite = (text: string) =>
    text.replace(FETCH, (fetch, slot: string) => {
      const sampling = samplings.get(slot);
      if (!sampling) return fetch;
      used.push(sampling);
      const name = nameOf(sampling);
      return `${callOf(sampling, `${name}Atlas, ${name}View, ${name}Offset`)} ${slot},`;
    });
  const text = rewrite(source).replace(/^[ \t]*#include +<(\w+)>/gm, (line, name: string) => {
    const chunk = rewrite(chunks[name] ?? "");
    return chunk === (chunks[name] ?? "") ? line : chunk;
  });
  const uniforms = [...new Set(used.map(nameOf))].map(
    (name) =>
      `uniform sampler2D ${name}Atlas;\nuniform uvec4 ${name}View;\nuniform vec2 ${name}Offset;\n`,
  );
  return functionsFor(used, stage, false) + uniforms.join("") + text;
}

/** Put our two hooks around the material's own, which its user may replace at any time. */
function hook(material: Material): void {
  /* eslint-disable @typescript-eslint/unbound-method -- Each is called on its material. */
  const { onBeforeCompile: ownCompile, customProgramCacheKey: ownKey } = material;
  if (!hooks.has(ownCompile)) {
    const compile = function (this: Material | undefined, shader: Shader, renderer: WebGLRenderer) {
      ownCompile.call(this, shader, renderer);
      // Only the outermost rewrites, so that the user's hooks find the chunks that they expect.
      const state = this?.onBeforeCompile === compile && states.get(this);
      if (!state) return;
      Object.assign(shader.uniforms, state.uniforms);
      shader.vertexShader = rewritten(shader.vertexShader, "vertex", state);
      shader.fragmentShader = rewritten(shader.fragmentShader, "fragment", state);
    };
    compile.toString = () => ownCompile.toString(); // which is three.js's key for it
    hooks.add((material.onBeforeCompile = compile));
  }
  if (!hooks.has(ownKey)) {
    material.customProgramCacheKey = function (this: Material | undefined) {
      return ownKey.call(this) + (states.get(this ?? material)?.key ?? "");
    };
    hooks.add(material.customProgramCacheKey);
  }
  /* eslint-enable @typescript-eslint/unbound-method */
}

/** The maps that shape a shadow. Materials with none of those share one material for it. */
function shadowMaps(material: Material & Maps & { displacementScale?: number }): Maps {
  const { map, alphaMap, displacementMap } = material;
  return {
    ...(material.alphaTest > 0 && { map, alphaMap }),
    ...(material.displacementScale !== 0 && { displacementMap }),
  };
}

/** Bring a material's program and uniforms up to date. It may draw the shadow of a `source`. */
export function prepareForWebGl(material: Material, source = material): void {
  const maps = source === material ? (material as Maps) : shadowMaps(material);
  const settings = settingsOf(source);
  const key = programKey(maps, settings);
  let state = states.get(material);
  if (!state && !key) return;
  if (!state) states.set(material, (state = { key: "", samplings: new Map(), uniforms: {} }));
  hook(material);
  if (key !== state.key) {
    state.key = key;
    state.samplings.clear();
    for (const slot of SLOTS) {
      const sampling = samplingOf(maps[slot], settings);
      if (sampling) state.samplings.set(slot, sampling);
    }
    material.needsUpdate = true;
  }
  for (const sampling of state.samplings.values()) {
    const [name, { uniforms }, { surface, flipY }] = [nameOf(sampling), state, sampling];
    uniforms[`${name}Atlas`] ??= { value: surface.texture };
    const view = (uniforms[`${name}View`] ??= { value: new Vector4() }).value as Vector4;
    const offset = (uniforms[`${name}Offset`] ??= { value: new Vector2() }).value as Vector2;
    surface.aim(view, offset, flipY, settings);
  }
}

/** Every draw of a renderer passes through this call, and so do those of its shadows. */
export function adoptWebGl(renderer: WebGLRenderer): void {
  const draw = renderer.renderBufferDirect.bind(renderer);
  renderer.renderBufferDirect = (camera, scene, geometry, material, object, group) => {
    const own = (object as Mesh).material;
    const isDepth = "isMeshDepthMaterial" in material || "isMeshDistanceMaterial" in material;
    const source = Array.isArray(own) ? own[group?.materialIndex ?? 0] : own;
    prepareForWebGl(material, isDepth ? source : material);
    draw(camera, scene, geometry, material, object, group);
  };
}
