import type { Bytes, Info, MapInfo, Options } from "./types.js";
export { isColour } from "./narrowing.js";
export interface Rgba {
    width: number;
    height: number;
    data: Uint8Array<ArrayBuffer>;
}
export type ImageOptions = Omit<Options, "bits" | "rgba">;
/** Decode some of a stream's maps, off the main thread unless the options say otherwise. */
export declare function decodeImages(bytes: Bytes, stream: Info, maps: MapInfo[], { worker, ...options }: ImageOptions): Promise<Map<MapInfo, Rgba>>;
