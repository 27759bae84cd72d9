/** Endless maps in WebGLRenderer, through each material's `onBeforeCompile`. */
import {
  type IUniform,
  type Material,
  type Mesh,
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
const contexts = new WeakSet<object>();
/** A line that says what replaces the fetches of one map. */
const MARK = /^\/\/ texcodec (\w+): (.*)/gm;

/** The functions, uniforms and marks for the maps of one stage. */
function preamble(stage: string, state: State): string {
  const own = [...state.samplings].filter(
    ([slot]) => (slot === "displacementMap") === (stage === "vertex"),
  );
  const samplings = own.map(([, sampling]) => sampling);
  const uniforms = [...new Set(samplings.map(nameOf))].map(
    (name) =>
      `uniform sampler2D ${name}Atlas;\nuniform uvec4 ${name}View;\nuniform vec2 ${name}Offset;\n`,
  );
  const marks = own.map(([slot, sampling]) => {
    const name = nameOf(sampling);
    return `// texcodec ${slot}: ${callOf(sampling, `${name}Atlas, ${name}View, ${name}Offset`)}\n`;
  });
  return [functionsFor(samplings, stage, false), ...uniforms, ...marks].join("");
}

/**
 * The fetches lie in chunks, which three.js fills in only on the way to the context. Its table of
 * them cannot be imported, since a page may give `three/webgpu` the name `three`.
 */
function followMarks(context: WebGLRenderingContext): void {
  if (contexts.has(context)) return;
  contexts.add(context);
  const setSource = context.shaderSource.bind(context);
  context.shaderSource = (shader, source) => {
    let text = source;
    for (const [, slot, call] of source.matchAll(MARK)) {
      text = text.replace(new RegExp(`\\btexture2D\\(\\s*${slot}\\s*,`, "g"), `${call} ${slot},`);
    }
    setSource(shader, text);
  };
}

/** Put our two hooks around the material's own, which its user may replace at any time. */
function hook(material: Material): void {
  /* eslint-disable @typescript-eslint/unbound-method -- Each is called on its material. */
  const { onBeforeCompile: ownCompile, customProgramCacheKey: ownKey } = material;
  if (!hooks.has(ownCompile)) {
    const compile = function (this: Material | undefined, shader: Shader, renderer: WebGLRenderer) {
      ownCompile.call(this, shader, renderer);
      // A user's hook may call an earlier one of ours, and only the outermost acts.
      const state = this?.onBeforeCompile === compile && states.get(this);
      if (!state) return;
      Object.assign(shader.uniforms, state.uniforms);
      shader.vertexShader = preamble("vertex", state) + shader.vertexShader;
      shader.fragmentShader = preamble("fragment", state) + shader.fragmentShader;
      followMarks(renderer.getContext());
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
