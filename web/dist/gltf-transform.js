/*! texcodec, under the MIT licence. Built by tools/build.mjs. */

// src/gltf-transform.ts
import {
  Extension,
  PropertyType as PropertyType2
} from "@gltf-transform/core";

// src/gltf.ts
var EXTENSION = "TEXCODEC_texture";
var MEDIA_TYPE = "image/x-texcodec";
var extensionOf = ({ extensions }) => extensions?.[EXTENSION];

// src/gltf-transform/images.ts
import {
  BufferUtils,
  ImageUtils
} from "@gltf-transform/core";

// src/properties.ts
import {
  ExtensionProperty,
  PropertyType
} from "@gltf-transform/core";
var PackedMap = class extends ExtensionProperty {
  static EXTENSION_NAME = EXTENSION;
  init() {
    this.extensionName = EXTENSION;
    this.propertyType = "PackedMap";
    this.parentTypes = [PropertyType.TEXTURE];
  }
  getDefaults() {
    const fallback = { fallbackImage: null, fallbackMimeType: "", fallbackURI: "" };
    return { ...super.getDefaults(), map: "", streamURI: "", ...fallback };
  }
  /** It is empty for the stream of a single texture. */
  getMap() {
    return this.get("map");
  }
  setMap(map) {
    return this.set("map", map);
  }
  /** The stream's file beside a `.gltf`. If it is empty, a name is made up. */
  getStreamURI() {
    return this.get("streamURI");
  }
  setStreamURI(uri) {
    return this.set("streamURI", uri);
  }
  getFallback() {
    const image = this.get("fallbackImage");
    return image && { image, mimeType: this.get("fallbackMimeType"), uri: this.get("fallbackURI") };
  }
  setFallback(fallback) {
    return this.set("fallbackImage", fallback?.image ?? null).set("fallbackMimeType", fallback?.mimeType ?? "").set("fallbackURI", fallback?.uri ?? "");
  }
};
var Endless = class extends ExtensionProperty {
  static EXTENSION_NAME = EXTENSION;
  init() {
    this.extensionName = EXTENSION;
    this.propertyType = "Endless";
    this.parentTypes = [PropertyType.MATERIAL];
  }
};
function packedMapOf(texture) {
  return texture.getMimeType() === MEDIA_TYPE ? texture.getExtension(EXTENSION) : null;
}

// src/gltf-transform/images.ts
function withdraw(context, packed) {
  const { json, resources } = context.jsonDoc;
  const [images, views] = [json.images ?? [], json.bufferViews ?? []];
  const contents = context.imageBufferViews.splice(0);
  const withdrawn = /* @__PURE__ */ new Map();
  [json.images, json.bufferViews] = [[], []];
  for (const [texture, index] of context.imageIndexMap) {
    const image = images[index];
    if (packed.has(texture)) {
      if (image.uri !== void 0) delete resources[image.uri];
      withdrawn.set(texture, image);
      continue;
    }
    if (image.bufferView !== void 0) {
      context.imageBufferViews.push(contents[image.bufferView]);
      image.bufferView = json.bufferViews.push(views[image.bufferView]) - 1;
    }
    context.imageIndexMap.set(texture, json.images.push(image) - 1);
  }
  return withdrawn;
}
function add(context, texture, made, { image, mimeType, uri }) {
  const { json, resources } = context.jsonDoc;
  const definition = { name: made.name, extras: made.extras, mimeType };
  if (made.uri === void 0) {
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
function writeImages(context) {
  const packed = new Set([...context.imageIndexMap.keys()].filter(packedMapOf));
  const streams = [];
  const sources = /* @__PURE__ */ new Map();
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
    const extension = { source: stream[1] };
    if (own.getMap()) extension.map = own.getMap();
    if (Object.keys(own.getExtras()).length > 0) extension.extras = own.getExtras();
    context.imageIndexMap.set(texture, -1 - sources.size);
    sources.set(-1 - sources.size, {
      fallback: fallback ? add(context, texture, made, fallback) : void 0,
      extension
    });
  }
  return sources;
}

// src/gltf-transform.ts
var TexcodecExtension = class extends Extension {
  static EXTENSION_NAME = EXTENSION;
  extensionName = EXTENSION;
  // The first hooks before the textures are read, and after the images are written.
  prereadTypes = [PropertyType2.BUFFER];
  prewriteTypes = [PropertyType2.ACCESSOR];
  /** By the index of the image that `preread` has added for them. */
  maps = /* @__PURE__ */ new Map();
  createPackedMap() {
    return new PackedMap(this.document.getGraph());
  }
  createEndless() {
    return new Endless(this.document.getGraph());
  }
  /** Give each map an image of its own, of which the reader then makes a `Texture`. */
  preread({ jsonDoc: { json } }) {
    const images = json.images ?? [];
    const [count, added] = [images.length, /* @__PURE__ */ new Map()];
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
      const source = added.get(key) ?? images.push({ ...images[extension.source], name, extras, mimeType: MEDIA_TYPE }) - 1;
      added.set(key, source);
      this.maps.set(source, sources);
      return { ...texture, source };
    });
    return this;
  }
  read({ jsonDoc: { json }, textures, materials }) {
    for (const [index, { fallback, extension }] of this.maps) {
      const own = this.createPackedMap().setMap(extension.map ?? "").setStreamURI(textures[index].getURI()).setExtras(extension.extras ?? {});
      const plain = fallback === void 0 ? void 0 : textures[fallback];
      const image = plain?.getImage();
      if (plain && image) {
        own.setFallback({ image, mimeType: plain.getMimeType(), uri: plain.getURI() });
      }
      textures[index].setURI("").setExtension(EXTENSION, own);
    }
    const named = new Set(json.textures?.map(({ source }) => source));
    for (const { fallback, extension } of this.maps.values()) {
      for (const index of [fallback, extension.source]) {
        if (index !== void 0 && !named.has(index)) textures[index].dispose();
      }
    }
    this.maps.clear();
    json.materials?.forEach(({ extensions }, index) => {
      const mark = extensions?.[EXTENSION];
      if (mark?.endless) materials[index].setExtension(EXTENSION, this.createEndless());
    });
    return this;
  }
  prewrite(context) {
    context.extensionData[EXTENSION] = writeImages(context);
    return this;
  }
  write({ jsonDoc: { json }, extensionData, materialIndexMap }) {
    const extend = (definition, value) => {
      if (definition) definition.extensions = { ...definition.extensions, [EXTENSION]: value };
    };
    const sources = extensionData[EXTENSION];
    let [isUsed, isRequired] = [false, this.isRequired()];
    for (const texture of json.textures ?? []) {
      const own = sources.get(texture.source);
      if (!own) continue;
      extend(texture, own.extension);
      if (own.fallback === void 0) delete texture.source;
      else texture.source = own.fallback;
      isUsed = true;
      isRequired ||= own.fallback === void 0;
    }
    for (const [material, index] of materialIndexMap) {
      if (isUsed && material.getExtension(EXTENSION)) {
        extend(json.materials?.[index], { endless: true });
      }
    }
    const listed = (names = [], isListed) => names.filter((name) => name !== EXTENSION).concat(isListed ? [EXTENSION] : []);
    json.extensionsUsed = listed(json.extensionsUsed, isUsed);
    json.extensionsRequired = listed(json.extensionsRequired, isUsed && isRequired);
    return this;
  }
  /** Take the streams out of the document. Each map leaves its fallback, or else no texture. */
  dispose() {
    for (const texture of this.document.getRoot().listTextures().filter(packedMapOf)) {
      const fallback = packedMapOf(texture)?.getFallback();
      if (!fallback) texture.dispose();
      else texture.setImage(fallback.image).setURI(fallback.uri).setMimeType(fallback.mimeType);
    }
    super.dispose();
  }
};
export {
  Endless,
  PackedMap,
  TexcodecExtension
};
