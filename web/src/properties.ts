/** What the extension attaches to glTF-Transform's textures and materials. */
import {
  ExtensionProperty,
  type IProperty,
  type Nullable,
  PropertyType,
  type Texture,
} from "@gltf-transform/core";
import { EXTENSION, MEDIA_TYPE } from "./gltf.js";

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
export class PackedMap extends ExtensionProperty<PackedMapFields> {
  static override EXTENSION_NAME = EXTENSION;
  declare extensionName: string;
  declare propertyType: string;
  declare parentTypes: string[];

  protected init(): void {
    this.extensionName = EXTENSION;
    this.propertyType = "PackedMap";
    this.parentTypes = [PropertyType.TEXTURE];
  }

  protected override getDefaults(): Nullable<PackedMapFields> {
    const fallback = { fallbackImage: null, fallbackMimeType: "", fallbackURI: "" };
    return { ...(super.getDefaults() as IProperty), map: "", streamURI: "", ...fallback };
  }

  /** It is empty for the stream of a single texture. */
  getMap(): string {
    return this.get("map");
  }

  setMap(map: string): this {
    return this.set("map", map);
  }

  /** The stream's file beside a `.gltf`. If it is empty, a name is made up. */
  getStreamURI(): string {
    return this.get("streamURI");
  }

  setStreamURI(uri: string): this {
    return this.set("streamURI", uri);
  }

  getFallback(): Fallback | null {
    const image = this.get("fallbackImage");
    return image && { image, mimeType: this.get("fallbackMimeType"), uri: this.get("fallbackURI") };
  }

  setFallback(fallback: Fallback | null): this {
    return this.set("fallbackImage", fallback?.image ?? null)
      .set("fallbackMimeType", fallback?.mimeType ?? "")
      .set("fallbackURI", fallback?.uri ?? "");
  }
}

/** Marks a material that is to be drawn as an endless surface. */
export class Endless extends ExtensionProperty {
  static override EXTENSION_NAME = EXTENSION;
  declare extensionName: string;
  declare propertyType: string;
  declare parentTypes: string[];

  protected init(): void {
    this.extensionName = EXTENSION;
    this.propertyType = "Endless";
    this.parentTypes = [PropertyType.MATERIAL];
  }
}

/** Null for a plain image, also where one has been put in place of a stream. */
export function packedMapOf(texture: Texture): PackedMap | null {
  return texture.getMimeType() === MEDIA_TYPE ? texture.getExtension<PackedMap>(EXTENSION) : null;
}
