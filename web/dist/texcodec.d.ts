import type { Base, Bytes, DecodeMapsOptions, DecodeOptions, DetailOptions, Info, Pixels } from "./types.js";
export { type ErrorCode, TexcodecError } from "./errors.js";
export type * from "./types.js";
/** Check a stream's checksum and describe it, without decoding it. */
export declare function info(bytes: Bytes): Promise<Info>;
/** Decode a texture, or one map of a material. */
export declare function decode(bytes: Bytes, options?: DecodeOptions): Promise<Pixels>;
/** Decode a material's maps, by name. They are grown together, in little more time than one. */
export declare function decodeMaps(bytes: Bytes, options?: DecodeMapsOptions): Promise<Record<string, Pixels>>;
/** Add a detail layer to a copy of the pixels that it was made for. An alpha is kept as it is. */
export declare function addDetail(bytes: Bytes, base: Base, options?: DetailOptions): Promise<Pixels>;
