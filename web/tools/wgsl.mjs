// Turns src/shader/endless.glsl into WGSL. That file keeps to what both languages share: braces
// around every branch, no `?:`, no write to a parameter or a swizzle, and unsigned shifts.

/** @type {Record<string, string>} */
const TYPES = { float: "f32", int: "i32", uint: "u32", bool: "bool" };
for (const size of [2, 3, 4]) {
  TYPES[`vec${size}`] = `vec${size}f`;
  TYPES[`ivec${size}`] = `vec${size}i`;
  TYPES[`uvec${size}`] = `vec${size}u`;
}
const BUILT_IN = Object.keys(TYPES).join("|");
const TYPE = `(?:${BUILT_IN}|Txc\\w+)`;

/** A texture is two parameters in WGSL, of which the second is NAME_sampler. @param {string} list */
function parameters(list) {
  return list
    .replace(new RegExp(`(${TYPE}) (\\w+)`, "g"), "$2: $1")
    .replace(/sampler2D (\w+)/g, "$1: texture_2d<f32>, $1_sampler: sampler");
}

/** @param {string} glsl */
export function toWgsl(glsl) {
  return glsl
    .replace(/ *\/\/.*|^precision .*/gm, "")
    .replace(/^(struct \w+ \{)([^}]*)\};/gm, (_, head, /** @type {string} */ fields) => {
      return `${head}${parameters(fields).replaceAll(";", ",")}}`;
    })
    .replace(
      new RegExp(`^(${TYPE}) (\\w+)\\(([^)]*)\\) \\{`, "gm"),
      (_, type, name, /** @type {string} */ list) => `fn ${name}(${parameters(list)}) -> ${type} {`,
    )
    .replace(new RegExp(`\\b(${TYPE}) (\\w+)(?= =|;)`, "g"), "var $2: $1")
    .replace(/\b(txc\w+|textureLod|textureGrad)\((atlas|map),/g, "$1($2, $2_sampler,")
    .replaceAll("textureLod(", "textureSampleLevel(")
    .replaceAll("textureGrad(", "textureSampleGrad(")
    .replaceAll("texelFetch(", "textureLoad(")
    .replaceAll("textureSize(", "textureDimensions(")
    .replace(new RegExp(`\\b(${BUILT_IN})\\b`, "g"), (type) => TYPES[type])
    .replace(/\n{3,}/g, "\n\n")
    .trimStart();
}
