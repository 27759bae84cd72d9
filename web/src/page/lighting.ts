/** A material as a flat sheet under a low sun. The constants are those of Python's `light`. */
import type { Rgba } from "../images.js";
import { isDirectX, slotsOf } from "../slots.js";
import type { MapInfo, Role } from "../types.js";

/** The direction towards the sun: right, up and out of the sheet. */
const SUN = [-0.6, 0.55, 0.58];
/** Linear light on a surface that faces the sun. White is 1. */
const SUNLIGHT = 1.5;
/** Linear light from all directions, which the occlusion map dims. */
const SKYLIGHT = 0.3;
/** The strength of the specular highlight. */
const REFLECTANCE = 0.03;
/** A lower roughness is raised to this. */
const SMOOTHEST = 0.2;
/** The RMS slope of a height map that has no normal map beside it. */
const BUMP = 0.25;
const GAMMA = 2.2;
/** Steps of linear light in the table of code values. */
const STEPS = 65535;

const LIGHT_OF = new Float32Array(256).map((_, code) => (code / 255) ** GAMMA);
const CODE_OF = new Uint8ClampedArray(STEPS + 1).map((_, at) => 255 * (at / STEPS) ** (1 / GAMMA));

/** RGBA at another size, from the nearest pixels. */
function resized(image: Rgba, width: number, height: number): Uint8Array {
  if (image.width === width && image.height === height) return image.data;
  const source = new Uint32Array(image.data.buffer);
  const pixels = new Uint32Array(width * height).map((_, at) => {
    const x = Math.floor((((at % width) + 0.5) * image.width) / width);
    const y = Math.floor(((Math.floor(at / width) + 0.5) * image.height) / height);
    return source[y * image.width + x];
  });
  return new Uint8Array(pixels.buffer);
}

/** The first picture that is lit with this sets it, so that the parts of a plane look alike. */
export interface Relief {
  run?: number;
}

/** A normal map from the slopes of the first channel of RGBA. */
function normalsOf(heights: Uint8Array, width: number, height: number, relief: Relief): Uint8Array {
  const at = (x: number, y: number) =>
    heights[
      4 * (Math.min(Math.max(y, 0), height - 1) * width + Math.min(Math.max(x, 0), width - 1))
    ];
  const slopes = new Float32Array(2 * width * height);
  for (let y = 0, index = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      slopes[index++] = at(x - 1, y) - at(x + 1, y);
      slopes[index++] = at(x, y + 1) - at(x, y - 1);
    }
  }
  const energy = slopes.reduce((sum, slope) => sum + slope * slope, 0);
  const z = (relief.run ??= Math.sqrt(energy / (width * height)) / BUMP + 1e-9);
  const normals = new Uint8Array(4 * width * height);
  for (let index = 0; index < width * height; index++) {
    const [x, y] = [slopes[2 * index], slopes[2 * index + 1]];
    const scale = 127.5 / Math.sqrt(x * x + y * y + z * z);
    normals[4 * index] = 128 + x * scale;
    normals[4 * index + 1] = 128 + y * scale;
    normals[4 * index + 2] = 128 + z * scale;
  }
  return normals;
}

/** Maps that can be lit. */
export interface Lit {
  width: number;
  height: number;
  /** The pixels where these columns and rows cross. The sun is turned clockwise, in degrees. */
  light(turn: number, columns: Int32Array, rows: Int32Array): Rgba;
}

export function lighting(images: Map<MapInfo, Rgba>, relief: Relief = {}): Lit {
  const maps = [...images.keys()];
  const width = Math.max(...[...images.values()].map((image) => image.width));
  const height = Math.max(...[...images.values()].map((image) => image.height));
  const slots = slotsOf(maps);
  // With nothing else to show, any map stands in for the colour.
  if (!slots.normal && !slots.height && !slots.emission) slots.colour ??= { map: maps[0] };
  /** RGBA, which starts at the role's channel. */
  const samples = (role: Role) => {
    const slot = slots[role];
    const image = slot && images.get(slot.map);
    return image && resized(image, width, height).subarray(slot.channel);
  };
  const [colour, emission, occlusion, roughness, gloss, opacity, heights] = (
    ["colour", "emission", "occlusion", "roughness", "gloss", "opacity", "height"] as const
  ).map(samples);
  const normals = samples("normal") ?? (heights && normalsOf(heights, width, height, relief));
  const up = slots.normal && isDirectX(slots.normal.map) ? -1 : 1;

  function light(turn: number, columns: Int32Array, rows: Int32Array): Rgba {
    const [sin, cos] = [Math.sin((turn * Math.PI) / 180), Math.cos((turn * Math.PI) / 180)];
    const sunX = SUN[0] * cos + SUN[1] * sin;
    const sunY = (SUN[1] * cos - SUN[0] * sin) * up;
    const sunZ = SUN[2];
    const halfwayLength = Math.hypot(sunX, sunY, sunZ + 1);
    const data = new Uint8Array(4 * columns.length * rows.length);
    for (let to = 0, column = 0, row = 0; to < data.length; to += 4) {
      const at = 4 * (rows[row] * width + columns[column]);
      const x = normals ? normals[at] - 127.5 : 0;
      const y = normals ? normals[at + 1] - 127.5 : 0;
      const z = normals ? normals[at + 2] - 127.5 : 1;
      const length = Math.sqrt(x * x + y * y + z * z);
      const towardsSun = (x * sunX + y * sunY + z * sunZ) / length;
      const mirrored = (towardsSun + z / length) / halfwayLength;
      const facing = Math.max(towardsSun, 0);
      const code = roughness ? roughness[at] : 255 - (gloss ? gloss[at] : 0);
      const rough = Math.max(code / 255, SMOOTHEST);
      const spread = rough * rough * rough * rough;
      const falloff = 1 - mirrored * mirrored * (1 - spread);
      const highlight = (REFLECTANCE * facing * spread) / (falloff * falloff);
      const received = SKYLIGHT * (occlusion ? occlusion[at] / 255 : 1) + SUNLIGHT * facing;
      for (let channel = 0; channel < 3; channel++) {
        const reflected = LIGHT_OF[colour ? colour[at + channel] : 128] * received + highlight;
        const sum = reflected + (emission ? LIGHT_OF[emission[at + channel]] : 0);
        data[to + channel] = CODE_OF[(Math.min(sum, 1) * STEPS + 0.5) | 0];
      }
      data[to + 3] = opacity ? opacity[at] : colour ? colour[at + 3] : 255;
      if (++column < columns.length) continue;
      column = 0;
      row++;
    }
    return { width: columns.length, height: rows.length, data };
  }

  return { width, height, light };
}
