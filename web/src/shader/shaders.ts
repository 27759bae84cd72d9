/** The text that joins endless.glsl, or its WGSL, to a shader of three.js's. */
import type { Sampling } from "./surfaces.js";

/** endless.glsl in both languages, which the build fills in. */
declare const ENDLESS_GLSL: string;
declare const ENDLESS_WGSL: string;

/** Maps with the same name share their uniforms, and at equal coordinates their place. */
export const nameOf = ({ surface, flipY }: Sampling): string =>
  `txcEndless${surface.texture.id}${flipY ? "Flipped" : ""}`;

/** A call of such a function, up to the arguments of the texture fetch that it replaces. */
export const callOf = (sampling: Sampling, uniforms: string): string =>
  `${nameOf(sampling)}(${uniforms}, ${sampling.levelled}, ${sampling.isSrgb},`;

/** The numbers go in as constants, so that the compiler drops what this surface does not need. */
function locating({ surface, flipY }: Sampling, ivec4: string, atlas: string): string {
  const rows = Array.from(
    { length: 8 },
    (_, row) => `${ivec4}(${surface.atlas.numbers.subarray(4 * row, 4 * row + 4).join()})`,
  );
  return `txcLocate${flipY ? "Flipped" : ""}(${atlas}, TxcNumbers(${rows.join()}),
        TxcView(view.x, ${surface.halvings}, view.yz), uv + offset, dx, dy)`;
}

function inGlsl(sampling: Sampling, isFragment: boolean): string {
  const name = nameOf(sampling);
  return `
vec2 ${name}Uv = vec2(1e30);
TxcPlace ${name}Place;
vec4 ${name}(sampler2D atlas, uvec4 view, vec2 offset, int levelled, bool isSrgb, sampler2D map,
        vec2 uv) {
    vec2 dx = ${isFragment ? "dFdx(uv)" : "vec2(0.0)"};
    vec2 dy = ${isFragment ? "dFdy(uv)" : "vec2(0.0)"};
    if (uv != ${name}Uv) {
        ${name}Uv = uv;
        ${name}Place = ${locating(sampling, "ivec4", "atlas")};
    }
    return txcSample(map, ${name}Place, levelled, isSrgb);
}
`;
}

function inWgsl(sampling: Sampling, isFragment: boolean): string {
  const name = nameOf(sampling);
  return `
var<private> ${name}Uv = vec2f(1e30);
var<private> ${name}Place: TxcPlace;
fn ${name}(atlas: texture_2d<f32>, atlas_sampler: sampler, view: vec4u, offset: vec2f,
        levelled: i32, isSrgb: bool, map: texture_2d<f32>, map_sampler: sampler,
        uv: vec2f) -> vec4f {
    let dx = ${isFragment ? "dpdx(uv)" : "vec2f()"};
    let dy = ${isFragment ? "dpdy(uv)" : "vec2f()"};
    if (any(uv != ${name}Uv)) {
        ${name}Uv = uv;
        ${name}Place = ${locating(sampling, "vec4i", "atlas, atlas_sampler")};
    }
    return txcSample(map, map_sampler, ${name}Place, levelled, isSrgb);
}
`;
}

/** The functions that one stage of a shader needs for these maps. */
export function functionsFor(samplings: Sampling[], stage: string, isWgsl: boolean): string {
  if (samplings.length === 0) return "";
  const own = samplings.map((each) => (isWgsl ? inWgsl : inGlsl)(each, stage === "fragment"));
  return [isWgsl ? ENDLESS_WGSL : ENDLESS_GLSL, ...new Set(own)].join("");
}
