import type { Atlas, AtlasOptions, Base, Bytes, DecodeMapsOptions, DecodeOptions, DetailOptions, Info, MakeTextureOptions, MipChain, Options, Pixels, Seed, TextureOptions } from "./types.js";
export { type ErrorCode, TexcodecError } from "./errors.js";
export type * from "./types.js";
/** Get the decoder and a worker ready, as while a file downloads. A failure is left to the decode. */
export declare function preload({ worker }?: Pick<Options, "worker">): Promise<void>;
/** Check a stream's checksum and describe it, without decoding it. */
export declare function info(bytes: Bytes): Promise<Info>;
/** Decode a texture, or one map of a material. */
export declare function decode(bytes: Bytes, options?: DecodeOptions): Promise<Pixels>;
/** Decode a material's maps, by name. They are grown together, in little more time than one. */
export declare function decodeMaps(bytes: Bytes, options?: DecodeMapsOptions): Promise<Record<string, Pixels>>;
/** Make a whole mip chain of 8-bit RGBA pixels, such as an `ImageData`, in a GPU's format. */
export declare function makeTexture(image: Base, options?: MakeTextureOptions): Promise<MipChain>;
/** Decode a texture, or one map of a material, to a whole mip chain in a GPU's format. */
export declare function decodeTexture(bytes: Bytes, options?: TextureOptions): Promise<MipChain>;
/** What a shader needs to draw a stream's endless surface from its maps. */
export declare function decodeAtlas(bytes: Bytes, options?: AtlasOptions): Promise<Atlas>;
/** The number that the shader takes for a seed, as C's `txc_seed_key` gives it. */
export declare function seedKey(seed: Seed): number;
/** Add a detail layer to a copy of the pixels that it was made for. An alpha is kept as it is. */
export declare function addDetail(bytes: Bytes, base: Base, options?: DetailOptions): Promise<Pixels>;
