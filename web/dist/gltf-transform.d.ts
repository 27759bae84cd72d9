/** texcodec for glTF-Transform: `io.registerExtensions([TexcodecExtension])`. */
import { Extension, PropertyType, type ReaderContext, type WriterContext } from "@gltf-transform/core";
import { Endless, PackedMap } from "./properties.js";
export { Endless, type Fallback, PackedMap } from "./properties.js";
/**
 * Keeps the streams of a packed scene through glTF-Transform's reading, transforms and writing.
 * In between, each map is a `Texture` whose image is the whole stream, with a `PackedMap`.
 */
export declare class TexcodecExtension extends Extension {
    static readonly EXTENSION_NAME = "TEXCODEC_texture";
    readonly extensionName = "TEXCODEC_texture";
    readonly prereadTypes: PropertyType[];
    readonly prewriteTypes: PropertyType[];
    /** By the index of the image that `preread` has added for them. */
    private readonly maps;
    createPackedMap(): PackedMap;
    createEndless(): Endless;
    /** Give each map an image of its own, of which the reader then makes a `Texture`. */
    preread({ jsonDoc: { json } }: ReaderContext): this;
    read({ jsonDoc: { json }, textures, materials }: ReaderContext): this;
    prewrite(context: WriterContext): this;
    write({ jsonDoc: { json }, extensionData, materialIndexMap }: WriterContext): this;
    /** Take the streams out of the document. Each map leaves its fallback, or else no texture. */
    dispose(): void;
}
