/*! texcodec, under the MIT licence. Built by tools/build.mjs. */

// src/loader.ts
import {
  ClampToEdgeWrapping,
  DataTexture,
  FileLoader,
  LinearFilter,
  LinearMipmapLinearFilter,
  Loader,
  MeshStandardMaterial,
  NoColorSpace,
  RepeatWrapping,
  SRGBColorSpace
} from "three";

// src/images.ts
import { decodeMaps } from "./texcodec.js";
var OVERSHOOT = 0.01;
var isColour = ({ role }) => role === "colour" || role === "emission";
var isFloat = ({ type }) => type.startsWith("float");
function toSrgb(light) {
  return light <= 31308e-7 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055;
}
function blackAndWhite({ role, span }) {
  if (span[0] >= -OVERSHOOT && span[1] <= 1 + OVERSHOOT) return [0, 1];
  if (role === "normal") return [-1, 1];
  return (role === "height" || role === "data") && span[0] < span[1] ? span : [0, 1];
}
function narrowed(codes, map, isLinear) {
  const [black, white] = blackAndWhite(map);
  const [least, largest] = map.span;
  const table = (curve) => new Uint8ClampedArray(65536).map((_, code) => {
    const value = least + (largest - least) * code / 65535;
    return 255 * curve((value - black) / (white - black));
  });
  const straight = table((value) => value);
  const colours = isLinear ? table(toSrgb) : straight;
  const alphas = map.channels % 2 ? table(() => 1) : straight;
  return new Uint8Array(codes.length).map((_, at) => (at % 4 === 3 ? alphas : colours)[codes[at]]);
}
async function decodeImages(bytes, stream, maps, { halvings, maxMemory, worker = true }) {
  const decoded = await decodeMaps(bytes, {
    maps: maps.map(({ name }) => name),
    bits: maps.some(isFloat) ? 16 : 8,
    rgba: true,
    halvings,
    maxMemory,
    worker
  });
  return new Map(
    maps.map((map) => {
      const { width, height, data } = decoded[map.name];
      if (data instanceof Uint8Array) return [map, { width, height, data }];
      const isLinear = isColour(map) && map.linear;
      return [map, { width, height, data: narrowed(data, map, isLinear) }];
    })
  );
}

// src/slots.ts
var O = "occlusion";
var R = "roughness";
var M = "metalness";
var G = "gloss";
var H = "height";
var PACKINGS = [
  [/^(a?orm|orme|arm|occlusionroughnessmetallic)$/, [O, R, M]],
  [/^(rma|rmao)$/, [R, M, O]],
  [/^(mra|mrao|mro)$/, [M, R, O]],
  [/^mrh$/, [M, R, H]],
  [/^mr$/, [M, R]],
  [/^(ord|ordp|orh)$/, [O, R, H]],
  [/^dpr$/, [H, R]],
  [/^(mads|maskmap)$/, [M, O, null, G]],
  [/^(metal(lic|ness)?rough(ness)?|roughnessmetallic)$/, [null, R, M]],
  [/^metallic(smoothness|gloss(iness)?)?$/, [M, null, null, G]],
  [/^spec(ular)?(smoothness|gloss(iness)?)?$/, [null, null, null, G]],
  [/^rough(ness)?$/, [O, R]]
];
var LONGEST_PHRASE = 3;
function wordsOf(name) {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
}
function packedRoles(name) {
  const words = wordsOf(name);
  for (let end = words.length; end > 0; end--) {
    for (let start = Math.max(0, end - LONGEST_PHRASE); start < end; start++) {
      const phrase = words.slice(start, end).join("");
      const packing = PACKINGS.find(([pattern]) => pattern.test(phrase));
      if (packing) return packing[1];
    }
  }
  return [O, R];
}
function isDirectX({ name }) {
  return /directx|(normal|nor|nrm)dx/i.test(name) || wordsOf(name).includes("dx");
}
function rank(map) {
  if (map.role !== "normal") return Number(map.role === "packed");
  const isOfAnotherLayer = /(bent|coat|detail|sheen|world|object)(space)?no?r/.test(
    wordsOf(map.name).join("")
  );
  return 2 * Number(isOfAnotherLayer) + Number(isDirectX(map));
}
function slotsOf(maps) {
  const slots = {};
  for (const map of [...maps].sort((a, b) => rank(a) - rank(b))) {
    if (map.role !== "packed") {
      slots[map.role] ??= { map };
      continue;
    }
    for (const [channel, role] of packedRoles(map.name).slice(0, map.channels).entries()) {
      if (role) slots[role] ??= { map, channel: map.channels === 2 ? 3 * channel : channel };
    }
  }
  return slots;
}

// src/loader.ts
import { info, TexcodecError } from "./texcodec.js";
var [RED, GREEN, BLUE, ALPHA] = [0, 1, 2, 3];
var SCALARS = [
  ["aoMap", "occlusion", RED],
  ["roughnessMap", "roughness", GREEN],
  ["roughnessMap", "gloss", GREEN],
  ["metalnessMap", "metalness", BLUE],
  ["alphaMap", "opacity", GREEN],
  ["bumpMap", "height", RED]
];
function blankTexture() {
  const texture = new DataTexture();
  texture.flipY = true;
  texture.generateMipmaps = true;
  texture.magFilter = LinearFilter;
  texture.minFilter = LinearMipmapLinearFilter;
  return texture;
}
function textureOf(image, map, stream) {
  const texture = blankTexture();
  texture.image = image;
  texture.name = map.name;
  texture.colorSpace = isColour(map) ? SRGBColorSpace : NoColorSpace;
  texture.wrapS = stream.wrapsX ? RepeatWrapping : ClampToEdgeWrapping;
  texture.wrapT = stream.wrapsY ? RepeatWrapping : ClampToEdgeWrapping;
  texture.needsUpdate = true;
  return texture;
}
function greyOf(image, channel, invert) {
  const data = new Uint8Array(image.data.length).fill(255);
  for (let at = 0; at < data.length; at += 4) {
    data[at] = data[at + 1] = data[at + 2] = image.data[at + channel] ^ (invert ? 255 : 0);
  }
  return { ...image, data };
}
function setTransparency(material, { data }, channel) {
  let [clear, partial, least] = [0, 0, 255];
  for (let at = channel; at < data.length; at += 4) {
    least = Math.min(least, data[at]);
    if (data[at] < 32) clear++;
    else if (data[at] < 224) partial++;
  }
  if (clear > partial) material.alphaTest = 0.5;
  else if (least < 255) material.transparent = true;
}
var TexcodecLoader = class extends Loader {
  options = {};
  setOptions(options) {
    this.options = { ...options };
    return this;
  }
  /** Load a texture, or a material's colour map. What is returned gets its pixels later. */
  load(url, onLoad, onProgress, onError) {
    const texture = blankTexture();
    texture.colorSpace = SRGBColorSpace;
    Object.assign(texture, { image: null });
    const fill = async (bytes) => {
      const loaded = await this.parse(bytes);
      texture.image = loaded.image;
      texture.name ||= loaded.name;
      if (texture.colorSpace === SRGBColorSpace) texture.colorSpace = loaded.colorSpace;
      if (texture.wrapS === ClampToEdgeWrapping) texture.wrapS = loaded.wrapS;
      if (texture.wrapT === ClampToEdgeWrapping) texture.wrapT = loaded.wrapT;
      texture.needsUpdate = true;
      return texture;
    };
    this.fetch(url, fill, onProgress).then(onLoad, onError ?? console.error);
    return texture;
  }
  /** Load a stream as a material, with each map in its place. */
  loadMaterial(url, onProgress) {
    return this.fetch(url, (bytes) => this.parseMaterial(bytes), onProgress);
  }
  /** Load every map as a texture, by name. */
  loadMaps(url, onProgress) {
    return this.fetch(url, (bytes) => this.parseMaps(bytes), onProgress);
  }
  /** `loadAsync`, from bytes. */
  async parse(bytes) {
    const stream = await info(bytes);
    const map = slotsOf(stream.maps).colour?.map ?? stream.maps[0];
    const [image] = (await decodeImages(bytes, stream, [map], this.options)).values();
    return textureOf(image, map, stream);
  }
  /** `loadMaps`, from bytes. */
  async parseMaps(bytes) {
    const stream = await info(bytes);
    const images = await decodeImages(bytes, stream, stream.maps, this.options);
    return Object.fromEntries(
      [...images].map(([map, image]) => [map.name, textureOf(image, map, stream)])
    );
  }
  /** `loadMaterial`, from bytes. */
  async parseMaterial(bytes) {
    const stream = await info(bytes);
    const slots = slotsOf(stream.maps);
    delete slots.specular;
    delete slots.data;
    if (slots.normal) delete slots.height;
    if (slots.roughness) delete slots.gloss;
    const maps = Object.values(slots).map(({ map }) => map);
    const images = await decodeImages(bytes, stream, maps, this.options);
    const textures = new Map(
      [...images].map(([map, image]) => [map, textureOf(image, map, stream)])
    );
    const whole = (slot) => (slot && textures.get(slot.map)) ?? null;
    const material = new MeshStandardMaterial();
    material.map = whole(slots.colour);
    material.normalMap = whole(slots.normal);
    material.emissiveMap = whole(slots.emission);
    for (const [property, role, wanted] of SCALARS) {
      const slot = slots[role];
      const image = slot && images.get(slot.map);
      if (!image) continue;
      const channel = slot.channel ?? wanted;
      material[property] = channel === wanted && role !== "gloss" ? whole(slot) : textureOf(greyOf(image, channel, role === "gloss"), slot.map, stream);
    }
    if (slots.normal && isDirectX(slots.normal.map)) material.normalScale.y = -1;
    if (material.metalnessMap) material.metalness = 1;
    if (material.emissiveMap) material.emissive.set(16777215);
    if (material.alphaMap) setTransparency(material, material.alphaMap.image, GREEN);
    else if (material.map) setTransparency(material, material.map.image, ALPHA);
    return material;
  }
  /** Fetch and parse a file as one item of the manager's, so that its onLoad awaits the decode. */
  async fetch(url, parse, onProgress) {
    const files = new FileLoader(this.manager).setResponseType("arraybuffer").setPath(this.path).setRequestHeader(this.requestHeader).setWithCredentials(this.withCredentials);
    this.manager.itemStart(url);
    try {
      return await parse(await files.loadAsync(url, onProgress));
    } catch (error) {
      if (error instanceof TexcodecError) {
        error.message = `${url}: ${error.message}`;
        this.manager.itemError(url);
      }
      throw error;
    } finally {
      setTimeout(() => {
        this.manager.itemEnd(url);
      });
    }
  }
};

// src/plugin.ts
import {
  ClampToEdgeWrapping as ClampToEdgeWrapping2,
  DataTexture as DataTexture2,
  FileLoader as FileLoader2,
  LinearFilter as LinearFilter2,
  LinearMipmapLinearFilter as LinearMipmapLinearFilter2,
  LinearMipmapNearestFilter,
  LoaderUtils,
  MirroredRepeatWrapping,
  NearestFilter,
  NearestMipmapLinearFilter,
  NearestMipmapNearestFilter,
  RepeatWrapping as RepeatWrapping2
} from "three";
import { info as info2, TexcodecError as TexcodecError2 } from "./texcodec.js";
var EXTENSION = "TEXCODEC_texture";
var FILTERS = {
  9728: NearestFilter,
  9729: LinearFilter2,
  9984: NearestMipmapNearestFilter,
  9985: LinearMipmapNearestFilter,
  9986: NearestMipmapLinearFilter
};
var WRAPPINGS = {
  33071: ClampToEdgeWrapping2,
  33648: MirroredRepeatWrapping
};
var placeOf = (image) => image?.bufferView ?? image?.uri;
var TexcodecPlugin = class {
  constructor(parser, options = {}) {
    this.parser = parser;
    this.options = options;
  }
  parser;
  options;
  name = EXTENSION;
  /** Each stream's maps by name. Their clones share one copy of the pixels on the GPU. */
  streams = /* @__PURE__ */ new Map();
  get json() {
    return this.parser.json;
  }
  loadTexture(index) {
    const extension = this.json.textures[index].extensions?.[EXTENSION];
    if (!extension) return null;
    return this.textureOf(index, extension.source, extension.map).catch((error) => {
      if (error instanceof TexcodecError2) {
        error.message = error.message.replace(/^(image \d+: )?/, `image ${extension.source}: `);
      }
      throw error;
    });
  }
  async textureOf(index, source, name = "") {
    const { textures, images, samplers } = this.json;
    const definition = textures[index];
    const place = placeOf(images?.[source]);
    if (place === void 0) throw new TexcodecError2("damaged", "the scene holds no such image");
    const maps = this.streams.get(place) ?? this.decode(place);
    this.streams.set(place, maps);
    const texture = (await maps).get(name)?.clone();
    if (!texture) {
      throw new TexcodecError2("bad-map", `the stream has no map ${JSON.stringify(name)}`);
    }
    const original = images?.[definition.source ?? source];
    texture.name = definition.name ?? original?.name ?? name;
    if (typeof original?.extras === "object") Object.assign(texture.userData, original.extras);
    const sampler = samplers?.[definition.sampler ?? -1] ?? {};
    texture.magFilter = FILTERS[sampler.magFilter ?? 0] === NearestFilter ? NearestFilter : LinearFilter2;
    texture.minFilter = FILTERS[sampler.minFilter ?? 0] ?? LinearMipmapLinearFilter2;
    texture.wrapS = WRAPPINGS[sampler.wrapS ?? 0] ?? RepeatWrapping2;
    texture.wrapT = WRAPPINGS[sampler.wrapT ?? 0] ?? RepeatWrapping2;
    texture.generateMipmaps = texture.minFilter !== NearestFilter && texture.minFilter !== LinearFilter2;
    texture.needsUpdate = true;
    this.parser.associations.set(texture, { textures: index });
    return texture;
  }
  /** Decode, in one call, the maps of a stream that any texture names. */
  async decode(place) {
    const { textures, images } = this.json;
    const names = textures.flatMap(({ extensions }) => {
      const extension = extensions?.[EXTENSION];
      return extension && placeOf(images?.[extension.source]) === place ? [extension.map ?? ""] : [];
    });
    const bytes = await this.read(place);
    const stream = await info2(bytes);
    const maps = stream.maps.filter(({ name }) => names.includes(name));
    const decoded = await decodeImages(bytes, stream, maps, this.options);
    return new Map(
      [...decoded].map(([map, { data, width, height }]) => [
        map.name,
        new DataTexture2(data, width, height)
      ])
    );
  }
  async read(place) {
    if (typeof place === "number") {
      return await this.parser.getDependency("bufferView", place);
    }
    const { manager, path, requestHeader, withCredentials } = this.parser.options;
    const files = new FileLoader2(manager).setResponseType("arraybuffer").setRequestHeader(requestHeader).setWithCredentials(withCredentials);
    return await files.loadAsync(LoaderUtils.resolveURL(place, path));
  }
};
export {
  TexcodecLoader,
  TexcodecPlugin
};
