/** Writes each stream once, and the fallbacks, where glTF-Transform would write a stream per map. */
import {
  BufferUtils,
  type GLTF,
  ImageUtils,
  type Texture,
  type WriterContext,
} from "@gltf-transform/core";
import { MEDIA_TYPE, type TextureExtension } from "../gltf.js";
import { type Fallback, packedMapOf } from "../properties.js";

/** What the definition of a packed texture is to hold. */
export interface Sources {
  fallback: number | undefined;
  extension: TextureExtension;
}

/** Take back the images of these textures. No buffer view but those of images may exist yet. */
function withdraw(context: WriterContext, packed: Set<Texture>): Map<Texture, GLTF.IImage> {
  const { json, resources } = context.jsonDoc;
  const [images, views] = [json.images ?? [], json.bufferViews ?? []];
  const contents = context.imageBufferViews.splice(0);
  const withdrawn = new Map<Texture, GLTF.IImage>();
  [json.images, json.bufferViews] = [[], []];
  for (const [texture, index] of context.imageIndexMap) {
    const image = images[index];
    if (packed.has(texture)) {
      if (image.uri !== undefined) delete resources[image.uri];
      withdrawn.set(texture, image);
      continue;
    }
    if (image.bufferView !== undefined) {
      context.imageBufferViews.push(contents[image.bufferView]);
      image.bufferView = json.bufferViews.push(views[image.bufferView]) - 1;
    }
    context.imageIndexMap.set(texture, json.images.push(image) - 1);
  }
  return withdrawn;
}

/** Add a file as an image, and give its index. `made` is what the writer had made of `texture`. */
function add(
  context: WriterContext,
  texture: Texture,
  made: GLTF.IImage,
  { image, mimeType, uri }: Fallback,
): number {
  const { json, resources } = context.jsonDoc;
  const definition: GLTF.IImage = { name: made.name, extras: made.extras, mimeType };
  if (made.uri === undefined) {
    context.createImageData(definition, image, texture);
  } else {
    const stem = made.uri.replace(/\.[^.]*$/, "");
    const ending = mimeType === MEDIA_TYPE ? "txc" : ImageUtils.mimeTypeToExtension(mimeType);
    definition.uri = uri || `${stem}.${ending}`;
    for (let copy = 2; definition.uri in resources; copy++) {
      definition.uri = `${stem}_${copy}.${ending}`;
    }
    resources[definition.uri] = image;
  }
  return (json.images ??= []).push(definition) - 1;
}

/**
 * Call it just after the writer has made the images. The sources are by a number that stands for a
 * packed texture's image until then, and that no true image has.
 */
export function writeImages(context: WriterContext): Map<number, Sources> {
  const packed = new Set([...context.imageIndexMap.keys()].filter(packedMapOf));
  const streams: [bytes: Uint8Array, index: number][] = [];
  const sources = new Map<number, Sources>();
  for (const [texture, made] of withdraw(context, packed)) {
    const [own, image] = [packedMapOf(texture), texture.getImage()];
    if (!own || !image) throw new Error(`the stream of "${texture.getName()}" is missing`);
    const fallback = own.getFallback();
    let stream = streams.find(([bytes]) => BufferUtils.equals(bytes, image));
    if (!stream) {
      const file = { image, mimeType: MEDIA_TYPE, uri: own.getStreamURI() };
      stream = [image, add(context, texture, fallback ? { uri: made.uri } : made, file)];
      streams.push(stream);
    }
    const extension: TextureExtension = { source: stream[1] };
    if (own.getMap()) extension.map = own.getMap();
    if (Object.keys(own.getExtras()).length > 0) extension.extras = own.getExtras();
    context.imageIndexMap.set(texture, -1 - sources.size);
    sources.set(-1 - sources.size, {
      fallback: fallback ? add(context, texture, made, fallback) : undefined,
      extension,
    });
  }
  return sources;
}
