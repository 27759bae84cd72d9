/** What the extension attaches to glTF-Transform's textures and materials. */
import { ExtensionProperty, type IProperty, type Nullable, type Texture } from "@gltf-transform/core";
/** The small image that a viewer without the extension shows. */
export interface Fallback {
    image: Uint8Array<ArrayBuffer>;
    mimeType: string;
    uri: string;
}
interface PackedMapFields extends IProperty {
    map: string;
    streamURI: string;
    fallbackImage: Uint8Array<ArrayBuffer> | null;
    fallbackMimeType: string;
    fallbackURI: string;
}
/**
 * Says which map a texture takes from the stream that is its image.
 *
 * The fallback is kept here, out of the transforms' sight. They would judge the map by it: `prune`
 * would drop one whose fallback is flat, and `dedup` would merge two whose fallbacks are equal.
 */
export declare class PackedMap extends ExtensionProperty<PackedMapFields> {
    static EXTENSION_NAME: string;
    extensionName: string;
    propertyType: string;
    parentTypes: string[];
    protected init(): void;
    protected getDefaults(): Nullable<PackedMapFields>;
    /** It is empty for the stream of a single texture. */
    getMap(): string;
    setMap(map: string): this;
    /** The stream's file beside a `.gltf`. If it is empty, a name is made up. */
    getStreamURI(): string;
    setStreamURI(uri: string): this;
    getFallback(): Fallback | null;
    setFallback(fallback: Fallback | null): this;
}
/** Marks a material that is to be drawn as an endless surface. */
export declare class Endless extends ExtensionProperty {
    static EXTENSION_NAME: string;
    extensionName: string;
    propertyType: string;
    parentTypes: string[];
    protected init(): void;
}
/** Null for a plain image, also where one has been put in place of a stream. */
export declare function packedMapOf(texture: Texture): PackedMap | null;
export {};
