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
  maps: MapInfo[];
}

/** Rows from the top, with the channels of a pixel side by side. */
export interface Pixels {
  width: number;
  height: number;
  channels: number;
  data: Uint8Array<ArrayBuffer> | Uint16Array<ArrayBuffer>;
}

export interface Options {
  /** How often to halve the size. Each halving takes a quarter of the time. */
  halvings?: number;
  /** The part to decode, in pixels of the largest map after the halvings. */
  window?:
    | readonly [x: number, y: number, width: number, height: number]
    | { x: number; y: number; width: number; height: number };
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
