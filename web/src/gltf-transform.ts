/** texcodec for glTF-Transform: `io.registerExtensions([TexcodecExtension])`. */
import {
  Extension,
  type GLTF,
  PropertyType,
  type ReaderContext,
  type WriterContext,
} from "@gltf-transform/core";
import { EXTENSION, extensionOf, MEDIA_TYPE } from "./gltf.js";
import { type Sources, writeImages } from "./gltf-transform/images.js";
import { Endless, PackedMap, packedMapOf } from "./properties.js";

export { Endless, type Fallback, PackedMap } from "./properties.js";

/**
 * Keeps the streams of a packed scene through glTF-Transform's reading, transforms and writing.
 * In between, each map is a `Texture` whose image is the whole stream, with a `PackedMap`.
 */
export class TexcodecExtension extends Extension {
  static override readonly EXTENSION_NAME = EXTENSION;
  override readonly extensionName = EXTENSION;
  // The first hooks before the textures are read, and after the images are written.
  override readonly prereadTypes = [PropertyType.BUFFER];
  override readonly prewriteTypes = [PropertyType.ACCESSOR];
  /** By the index of the image that `preread` has added for them. */
  private readonly maps = new Map<number, Sources>();

  createPackedMap(): PackedMap {
    return new PackedMap(this.document.getGraph());
  }

  createEndless(): Endless {
    return new Endless(this.document.getGraph());
  }

  /** Give each map an image of its own, of which the reader then makes a `Texture`. */
  override preread({ jsonDoc: { json } }: ReaderContext): this {
    const images = json.images ?? [];
    const [count, added] = [images.length, new Map<string, number>()];
    json.textures = json.textures?.map((texture, index) => {
      const extension = extensionOf(texture);
      if (!extension) return texture;
      const sources = { fallback: texture.source, extension };
      const shown = texture.source ?? extension.source;
      if (![shown, extension.source].every((image) => image in images && image < count)) {
        throw new Error(`${EXTENSION}: texture ${index} names an image that the scene lacks`);
      }
      const key = JSON.stringify(sources);
      const { name, extras } = images[shown];
      const source =
        added.get(key) ??
        images.push({ ...images[extension.source], name, extras, mimeType: MEDIA_TYPE }) - 1;
      added.set(key, source);
      this.maps.set(source, sources);
      return { ...texture, source };
    });
    return this;
  }

  read({ jsonDoc: { json }, textures, materials }: ReaderContext): this {
    for (const [index, { fallback, extension }] of this.maps) {
      const own = this.createPackedMap()
        .setMap(extension.map ?? "")
        .setStreamURI(textures[index].getURI())
        .setExtras(extension.extras ?? {});
      const plain = fallback === undefined ? undefined : textures[fallback];
      const image = plain?.getImage();
      if (plain && image) {
        own.setFallback({ image, mimeType: plain.getMimeType(), uri: plain.getURI() });
      }
      textures[index].setURI("").setExtension(EXTENSION, own);
    }
    const named = new Set(json.textures?.map(({ source }) => source));
    for (const { fallback, extension } of this.maps.values()) {
      for (const index of [fallback, extension.source]) {
        if (index !== undefined && !named.has(index)) textures[index].dispose();
      }
    }
    this.maps.clear();
    json.materials?.forEach(({ extensions }, index) => {
      const mark = extensions?.[EXTENSION] as { endless?: boolean } | undefined;
      if (mark?.endless) materials[index].setExtension(EXTENSION, this.createEndless());
    });
    return this;
  }

  override prewrite(context: WriterContext): this {
    context.extensionData[EXTENSION] = writeImages(context);
    return this;
  }

  write({ jsonDoc: { json }, extensionData, materialIndexMap }: WriterContext): this {
    const extend = (definition: GLTF.IProperty | undefined, value: object) => {
      if (definition) definition.extensions = { ...definition.extensions, [EXTENSION]: value };
    };
    const sources = extensionData[EXTENSION] as Map<number | undefined, Sources>;
    let [isUsed, isRequired] = [false, this.isRequired()];
    for (const texture of json.textures ?? []) {
      const own = sources.get(texture.source);
      if (!own) continue;
      extend(texture, own.extension);
      if (own.fallback === undefined) delete texture.source;
      else texture.source = own.fallback;
      isUsed = true;
      isRequired ||= own.fallback === undefined;
    }
    for (const [material, index] of materialIndexMap) {
      if (isUsed && material.getExtension(EXTENSION)) {
        extend(json.materials?.[index], { endless: true });
      }
    }
    const listed = (names: string[] = [], isListed: boolean) =>
      names.filter((name) => name !== EXTENSION).concat(isListed ? [EXTENSION] : []);
    json.extensionsUsed = listed(json.extensionsUsed, isUsed);
    json.extensionsRequired = listed(json.extensionsRequired, isUsed && isRequired);
    return this;
  }

  /** Take the streams out of the document. Each map leaves its fallback, or else no texture. */
  override dispose(): void {
    for (const texture of this.document.getRoot().listTextures().filter(packedMapOf)) {
      const fallback = packedMapOf(texture)?.getFallback();
      if (!fallback) texture.dispose();
      else texture.setImage(fallback.image).setURI(fallback.uri).setMimeType(fallback.mimeType);
    }
    super.dispose();
  }
}
