import type { MapInfo, Pixels } from "./types.js";
export declare const isColour: ({ role }: MapInfo) => boolean;
export declare const isFloat: ({ type }: MapInfo) => boolean;
/** RGBA code values as 8-bit ones. */
export declare function narrowed(codes: Pixels["data"], map: MapInfo): Uint8Array<ArrayBuffer>;
/** The same, in short tasks. */
export declare function narrowedInPieces(codes: Pixels["data"], map: MapInfo): Promise<Uint8Array<ArrayBuffer>>;
