/** A map's code values as a screen or a GPU takes them: 8 bits, with colours in sRGB. */
import type { MapInfo, Pixels } from "./types.js";
export declare const isColour: ({ role }: MapInfo) => boolean;
export declare const isFloat: ({ type }: MapInfo) => boolean;
/** RGBA code values as 8-bit ones. */
export declare function narrowed(codes: Pixels["data"], map: MapInfo): Uint8Array<ArrayBuffer>;
