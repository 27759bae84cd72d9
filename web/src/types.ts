/** A stream: the contents of a `.txc` file. It is never changed. */
export type Bytes = ArrayBuffer | ArrayBufferView;

export type Role =
  | "colour"
  | "normal"
  | "height"
  | "roughness"
  | "gloss"
  | "occlusion"
  | "metalness"
  | "specular"
  | "opacity"
  | "emission"
  | "packed"
  | "data";

export type SampleType = "bool" | "uint8" | "uint16" | "float16" | "float32" | "float64";

/** One image of a material. A texture has a single map, whose name is empty. */
export interface MapInfo {
  name: string;
  role: Role;
  /** A map may be smaller than its material. */
  width: number;
  height: number;
  channels: number;
  /** Of a decoded sample. */
  bits: 8 | 16;
  /** Of the source's samples. Floats decode to 16-bit code values. */
  type: SampleType;
  /** The floats that the least and the largest code value stand for. */
  span: [number, number];
  /** It came as EXR, so a colour or an emission is linear light, and not sRGB. */
  linear: boolean;
}

export interface Info {
  kind: "texture" | "material" | "detail";
  /** Of the texture, or of a material's largest map. */
  width: number;
  height: number;
  /** Of `decode` with no `map`: for a material, those of all its maps. */
  channels: number;
  bits: 8 | 16;
  /** Whether it tiles from side to side. */
  wrapsX: boolean;
  /** Whether it tiles from top to bottom. */
  wrapsY: boolean;
  /** Whether it holds an endless surface, which other seeds and sizes need. */
  endless: boolean;
  maps: MapInfo[];
}

/** Rows from the top, with the channels of a pixel side by side. */
export interface Pixels {
  width: number;
  height: number;
  channels: number;
  data: Uint8Array<ArrayBuffer> | Uint16Array<ArrayBuffer>;
}

/** Any whole number of 64 bits, signed or not. Past 2^53 it must be a bigint. */
export type Seed = number | bigint;

type Coordinate = number | bigint;

export interface Options {
  /** How often to halve the size. Each halving takes a quarter of the time. */
  halvings?: number;
  /**
   * The part to decode, in pixels of the largest map after the halvings. With a `seed` and no
   * `size` it lies in the endless plane, where x and y may be negative.
   */
  window?:
    | readonly [x: Coordinate, y: Coordinate, width: number, height: number]
    | { x: Coordinate; y: Coordinate; width: number; height: number };
  /** Another seed gives another arrangement. At the source's size, 0 is the source's own. */
  seed?: Seed;
  /** Make a new texture that tiles. Its sides are multiples of the source's after the halvings. */
  size?: readonly [width: number, height: number] | { width: number; height: number };
  /** Give the whole source as its surface uses it, with uneven lighting taken out. */
  even?: boolean;
  /** Convert the samples to this depth. */
  bits?: 8 | 16;
  /** Give four channels: grey goes to red, green and blue, and a missing alpha is opaque. */
  rgba?: boolean;
  /** Decode in Web Workers. Where none can start, as in Node, the calling thread does it. */
  worker?: boolean;
  /** Refuse a decode that needs more bytes than this. By default 1 GiB. */
  maxMemory?: number;
}

export interface DecodeOptions extends Options {
  /** A map's name or index. By default a material gives all its channels side by side. */
  map?: string | number;
}

export interface DecodeMapsOptions extends Options {
  /** The names of the maps to decode. By default all. */
  maps?: readonly string[];
}

/** "astc" has blocks of 4x4, and "rgba" is 8-bit pixels. */
export type TextureFormat = "rgba" | "bc7" | "bc5" | "bc4" | "astc";

export interface ChainOptions extends Pick<Options, "maxMemory" | "worker"> {
  /** By default "rgba". "bc4" holds red, and "bc5" red and green. */
  format?: TextureFormat;
  /** How the levels are averaged. By default the map's own, or else "colour". */
  role?: Role;
  /** With "data", a colour's alpha is no opacity: it weighs nothing, and has no test. */
  alpha?: "opacity" | "data";
  /** The levels keep the share that passes this. By default 0.5 for a cut-out; 0 to blend. */
  alphaTest?: number;
  /** Put the bottom row first, which a GPU cannot do for blocks. */
  flipY?: boolean;
}

export interface TextureOptions extends ChainOptions, Omit<DecodeOptions, "bits" | "rgba"> {
  /** A map's name or index. By default the first. */
  map?: string | number;
}

export interface MakeTextureOptions extends ChainOptions {
  /** A worker may take the pixels' buffer, which is then empty, in place of a copy. */
  transfer?: boolean;
}

/** What a GPU takes as it is. */
export interface MipChain {
  width: number;
  height: number;
  format: TextureFormat;
  /** From the largest down to 1x1. Each side halves, rounded down. */
  levels: Uint8Array<ArrayBuffer>[];
}

/** What `endless.glsl` needs beside the maps. It serves every seed and halving. */
export interface Atlas {
  width: number;
  height: number;
  /** An RG8 texture, with rows from the top and no padding. */
  data: Uint8Array<ArrayBuffer>;
  /** The eight ivec4 of `TxcNumbers`. */
  numbers: Int32Array<ArrayBuffer>;
  /** Whether the maps must be decoded with `even`. */
  even: boolean;
  /** For each map by name, the `levelled` of `txcSample`. */
  levelled: Record<string, number>;
}

export type AtlasOptions = Pick<Options, "maxMemory" | "worker">;

/** What a host codec has decoded, such as an `ImageData`: grey or RGB, with or without an alpha. */
export interface Base {
  width: number;
  height: number;
  data: Uint8Array | Uint8ClampedArray | Uint16Array;
}

export interface DetailOptions extends Pick<Options, "maxMemory"> {
  /** Another whole number gives other grain. */
  seed?: number;
}
