/**
 * Endless maps in WebGPURenderer, on either backend: its node builders write our function's call
 * in place of a texture fetch. Nothing of `three/webgpu` is imported, so that a page which lacks it
 * loads this too. The two classes of node that are needed are taken from a node of the builder's.
 */
import { type Material, type Scene, type Texture, Vector2, Vector4 } from "three";
import { callOf, functionsFor, nameOf } from "./shaders.js";
import { type Maps, programKey, type Sampling, samplingOf, settingsOf } from "./surfaces.js";

/** The parts of three.js's classes that are used here. */
interface Node {
  constructor: new (value: unknown, type?: string) => Node;
  value?: unknown;
  onObjectUpdate(update: (frame: { material: Material }) => void): Node;
}

interface Builder {
  material: Material | null;
  shaderStage: string;
  nodes: Iterable<Node>;
  updateNodes: Node[];
  observer: { hasNode: boolean } | null;
  isUnfilterable?(texture: Texture): boolean;
  generateTexture(texture: Texture, name: string, uv: string, ...rest: unknown[]): string;
  getUniformFromNode(node: Node, type: string, stage: string): unknown;
  getPropertyName(uniform: unknown): string;
  getCodes(stage: string): string;
}

export interface NodeRenderer {
  backend: { isWebGPUBackend?: boolean; createNodeBuilder(...given: unknown[]): Builder };
  renderObject(...given: [unknown, Scene, unknown, unknown, Material, ...unknown[]]): void;
}

/** For a material that draws others, as a shadow's does, the one that it is drawing. */
const sources = new WeakMap<Material, Material>();

const settingsFor = (material: Material | null) =>
  settingsOf(material && (sources.get(material) ?? material));

/** The atlas, the view and the offset, as nodes like that of one of the builder's textures. */
function uniformsFor(builder: Builder, texture: Texture, { surface, flipY }: Sampling): Node[] {
  const [{ constructor: TextureNode }] = [...builder.nodes].filter(
    ({ value }) => value === texture,
  );
  const UniformNode = Object.getPrototypeOf(TextureNode) as typeof TextureNode;
  const [view, offset] = [new Vector4(), new Vector2()];
  const aim = ({ material }: Pick<Builder, "material">) => {
    surface.aim(view, offset, flipY, settingsFor(material));
  };
  const viewNode = new UniformNode(view, "uvec4").onObjectUpdate(aim);
  builder.updateNodes.push(viewNode);
  // Otherwise the renderer updates uniforms only when it sees a change, and it cannot see a seed.
  if (builder.observer) builder.observer.hasNode = true;
  return [new TextureNode(surface.texture), viewNode, new UniformNode(offset, "vec2")];
}

function adoptBuilder(builder: Builder, isWgsl: boolean): Builder {
  const [fetch, codes] = [builder.generateTexture.bind(builder), builder.getCodes.bind(builder)];
  const uniforms: Record<string, Node[]> = {};
  const used: Record<string, Sampling[]> = {};
  builder.generateTexture = (texture, name, uv, ...rest) => {
    const sampling = samplingOf(texture, settingsFor(builder.material));
    if (!sampling) return fetch(texture, name, uv, ...rest);
    const stage = builder.shaderStage;
    (used[stage] ??= []).push(sampling);
    const nodes = (uniforms[nameOf(sampling)] ??= uniformsFor(builder, texture, sampling));
    const [atlas, view, offset] = ["texture", "uvec4", "vec2"].map((type, at) =>
      builder.getPropertyName(builder.getUniformFromNode(nodes[at], type, stage)),
    );
    if (!isWgsl) return `${callOf(sampling, `${atlas}, ${view}, ${offset}`)} ${name}, ${uv})`;
    // A texture with no filtering at all has no sampler.
    const sampler = `${builder.isUnfilterable?.(texture) ? atlas : name}_sampler`;
    const call = callOf(sampling, `${atlas}, ${atlas}_sampler, ${view}, ${offset}`);
    return `${call} ${name}, ${sampler}, ${uv})`;
  };
  builder.getCodes = (stage) => functionsFor(used[stage] ?? [], stage, isWgsl) + codes(stage);
  return builder;
}

/** Give a material another program if it needs one. Its properties make up the renderer's key. */
export function prepareForNodes(material: Material & { texcodecKey?: string }, scene: Scene): void {
  const settings = settingsOf(material);
  // A node material may hold its textures anywhere, so its switch counts too.
  const texcodecKey = settings?.endless === false ? "plain" : programKey(material as Maps);
  if (texcodecKey !== (material.texcodecKey ?? "")) {
    material.texcodecKey = texcodecKey;
    material.needsUpdate = true;
  }
  if (scene.overrideMaterial) {
    sources.set(Object.assign(scene.overrideMaterial, { texcodecKey }), material);
  }
}

export function adoptNodes(renderer: NodeRenderer): void {
  const { backend } = renderer;
  const create = backend.createNodeBuilder.bind(backend);
  backend.createNodeBuilder = (...given) =>
    adoptBuilder(create(...given), backend.isWebGPUBackend === true);
  const draw = renderer.renderObject.bind(renderer);
  renderer.renderObject = (...given) => {
    prepareForNodes(given[4], given[1]);
    draw(...given);
  };
}
