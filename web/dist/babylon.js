/*! texcodec, under the MIT licence. Built by tools/build.mjs. */

// src/babylon.ts
import { registerTextureLoader } from "@babylonjs/core/Materials/Textures/Loaders/textureLoaderManager.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { LoadFile } from "@babylonjs/core/Misc/fileTools.js";
import { registerGLTFExtension } from "@babylonjs/loaders/glTF/2.0/glTFLoaderExtensionRegistry.js";

// src/gltf.ts
var EXTENSION = "TEXCODEC_texture";
var MEDIA_TYPE = "image/x-texcodec";
var extensionOf = ({ extensions }) => extensions?.[EXTENSION];
var placeOf = (image) => image?.bufferView ?? image?.uri;
function mapsIn({ textures = [], images }, place) {
  return textures.map(extensionOf).map((own) => own && placeOf(images?.[own.source]) === place ? own.map ?? "" : void 0);
}
function alphaTestOf(material) {
  const { alphaMode, alphaCutoff = 0.5, pbrMetallicRoughness } = material;
  if (alphaMode !== "MASK") return alphaMode === "BLEND" ? 0 : void 0;
  const factor = pbrMetallicRoughness?.baseColorFactor?.[3] ?? 1;
  return alphaCutoff > 0 ? Math.min(alphaCutoff / factor, 1) : 0;
}

// src/babylon/extension.ts
import { TexcodecError as TexcodecError3 } from "./texcodec.js";

// src/pause.ts
var PIECE = 2 ** 20;
function pause() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(0);
  return new Promise((resolve) => port1.onmessage = resolve).then(() => port1.close());
}
async function inPieces(count, work, samples = 1) {
  const step = Math.ceil(PIECE / samples);
  for (let start = 0; start < count; start += step) {
    if (count > step) await pause();
    work(start, Math.min(start + step, count));
  }
}

// src/narrowing.ts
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
function narrowing(map) {
  const [black, white] = blackAndWhite(map);
  const [least, largest] = map.span;
  const table = (curve) => new Uint8ClampedArray(65536).map((_, code) => {
    const value = least + (largest - least) * code / 65535;
    return 255 * curve((value - black) / (white - black));
  });
  const straight = table((value) => value);
  const colours = isColour(map) && map.linear ? table(toSrgb) : straight;
  const alphas = map.channels % 2 ? table(() => 1) : straight;
  return (codes, out) => {
    for (let at = 0; at < codes.length; at++) out[at] = (at % 4 < 3 ? colours : alphas)[codes[at]];
  };
}
async function narrowedInPieces(codes, map) {
  if (codes instanceof Uint8Array) return codes;
  const [out, narrow] = [new Uint8Array(codes.length), narrowing(map)];
  const work = (start, end) => narrow(codes.subarray(start, end), out.subarray(start));
  await inPieces(codes.length, work);
  return out;
}

// src/images.ts
import { decodeMaps } from "./texcodec.js";
async function decodeImages(bytes, stream, maps, { worker = true, ...options }) {
  const decoded = await decodeMaps(bytes, {
    ...options,
    maps: maps.map(({ name }) => name),
    bits: maps.some(isFloat) ? 16 : 8,
    rgba: true,
    worker
  });
  const images = /* @__PURE__ */ new Map();
  for (const map of maps) {
    const { width, height, data } = decoded[map.name];
    images.set(map, { width, height, data: await narrowedInPieces(data, map) });
  }
  return images;
}

// src/numbers.ts
import { TexcodecError } from "./texcodec.js";
var LARGEST = 2 ** 31 - 1;
function refuse(message) {
  throw new TexcodecError("bad-argument", message);
}
function known(options, names) {
  const list = names.split(" ");
  for (const [name, value] of Object.entries(options)) {
    if (value !== void 0 && !list.includes(name)) {
      refuse(`there is no option ${JSON.stringify(name)}; the options are ${list.join(", ")}`);
    }
  }
}
function whole(name, value, least) {
  if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > LARGEST) {
    refuse(`${name} must be a whole number from ${least} to ${LARGEST}, not ${String(value)}`);
  }
  return value;
}

// src/levels.ts
var COARSE_SIDE = 256;
var SURE_SIDE = 2048;
var probed;
function mostSide() {
  if (probed) return probed;
  const canvas = typeof OffscreenCanvas === "undefined" ? void 0 : new OffscreenCanvas(1, 1);
  const context = canvas?.getContext("webgl2");
  probed = context?.getParameter(context.MAX_TEXTURE_SIZE) ?? Infinity;
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return probed;
}
function levelsOf(maps, { halvings = 0, progressive }, most) {
  const longest = Math.max(1, ...maps.flatMap(({ width, height }) => [width, height]));
  let sharp = whole("halvings", halvings, 0);
  while (longest / 2 ** sharp > SURE_SIDE && longest / 2 ** sharp > (most ?? mostSide())) sharp++;
  const coarse = progressive ? Math.floor(Math.log2(longest / COARSE_SIDE)) : 0;
  return { sharp, coarse: Math.max(sharp, coarse) };
}
function checkLoading(options, others) {
  known(options, `halvings maxMemory worker progressive onUpdate ${others}`);
  if (options.onUpdate != null && typeof options.onUpdate !== "function") {
    refuse("onUpdate must be a function");
  }
  return { ...options };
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

// src/steps.ts
var STEP_PIXELS = 2 ** 22;
function nextFrame() {
  return new Promise((resolve) => {
    if (typeof requestAnimationFrame === "function") requestAnimationFrame(resolve);
    setTimeout(resolve, 50);
  });
}
var Steps = class {
  constructor(options) {
    this.options = options;
  }
  options;
  waiting = [];
  left = 0;
  hasStarted = false;
  add(decode) {
    this.left++;
    this.waiting.push(decode);
    if (this.hasStarted) this.start();
  }
  /** Call it as the load resolves. With no core to spare, the first picture has the first turn. */
  start() {
    if (!this.hasStarted && this.left === 0) this.add(() => Promise.resolve([]));
    this.hasStarted = true;
    const resolved = new Promise((resolve) => setTimeout(resolve));
    const hasWorkers = this.options.worker !== false && typeof Worker !== "undefined";
    for (const decode of this.waiting.splice(0)) {
      const decoding = hasWorkers && navigator.hardwareConcurrency > 2 ? decode() : resolved.then(decode);
      void this.take(decoding.finally(() => resolved));
    }
  }
  async take(decoding) {
    let [textures, pixels] = [[], 0];
    let failure;
    try {
      for (const change of await decoding) {
        if (pixels >= STEP_PIXELS) {
          this.tell({ textures, done: false });
          [textures, pixels] = [[], 0];
          await nextFrame();
        }
        textures.push(...await change.apply());
        pixels += change.size.width * change.size.height;
      }
    } catch (error) {
      console.error(error);
      failure = { error };
    }
    this.tell({ textures, done: --this.left === 0, ...failure });
  }
  /** What the callback throws is the page's error, and stops nothing here. */
  tell(update) {
    queueMicrotask(() => this.options.onUpdate?.(update));
  }
};

// src/babylon/streams.ts
import { info, makeTexture, TexcodecError as TexcodecError2 } from "./texcodec.js";

// src/babylon/uploading.ts
var FORMATS = { rgba: 5, bc7: 36492, astc: 37808 };
function blocksOf(engine) {
  const { bptc, astc } = engine.getCaps();
  return bptc ? "bc7" : astc ? "astc" : void 0;
}
function upload(texture, chain, callback) {
  const [engine, { width, height, format, levels }] = [texture.getEngine(), chain];
  texture.format = FORMATS[format] ?? texture.format;
  callback(width, height, texture.generateMipMaps, format !== "rgba", () => {
    if (format === "rgba") {
      engine._uploadDataToTextureDirectly(texture, levels[0], 0, 0, void 0, true);
      return;
    }
    levels.slice(0, texture.generateMipMaps ? void 0 : 1).forEach((data, level) => {
      const [across, down] = [width, height].map((side) => Math.max(side >> level, 1));
      engine._uploadCompressedDataToTextureDirectly(
        texture,
        texture.format,
        across,
        down,
        data,
        0,
        level
      );
    });
  });
}
async function replace(shown, chain) {
  const engine = shown.getEngine();
  const texture = engine.getLoadedTexturesCache().find((own) => own._hardwareTexture === shown._hardwareTexture);
  if (!texture?._hardwareTexture) return [];
  const { generateMipMaps, invertY, samplingMode, _useSRGBBuffer: isSrgb } = texture;
  const sharp = await new Promise((resolve, reject) => {
    const fail = (message) => reject(new Error(message));
    engine.createTexture(
      "data:sharp.txc",
      !generateMipMaps,
      invertY,
      null,
      samplingMode,
      resolve,
      fail,
      chain.levels[0],
      null,
      null,
      null,
      void 0,
      { chain },
      void 0,
      isSrgb
    );
  });
  const { width, height, baseWidth, baseHeight, format, _hardwareTexture } = sharp;
  sharp._hardwareTexture = texture._hardwareTexture;
  Object.assign(texture, { width, height, baseWidth, baseHeight, format, _hardwareTexture });
  texture._cachedWrapU = texture._cachedWrapV = texture._cachedAnisotropicFilteringLevel = null;
  texture._setUniqueId(sharp.uniqueId);
  sharp.dispose();
  return [texture];
}

// src/babylon/streams.ts
var defaults = { options: {} };
var streamCount = 0;
var urlOf = ({ id }, map) => `stream${id}.txc?map=${encodeURIComponent(map).replaceAll(".", "%2E")}`;
var nameIn = (url) => new URLSearchParams(/\?([^?#]*)$/.exec(url)?.[1]).get("map");
function mapNamed(maps, name) {
  const usual = slotsOf(maps).colour?.map ?? maps[0];
  const map = name === null ? usual : maps.find((each) => each.name === name);
  if (!map) throw new TexcodecError2("bad-map", `the stream has no map ${JSON.stringify(name)}`);
  return map;
}
function named(error, name) {
  if (error instanceof TexcodecError2) error.message = `${name}: ${error.message}`;
  throw error;
}
var Load = class {
  constructor(options, engine) {
    this.engine = engine;
    this.options = checkLoading({ ...defaults.options, ...options }, "compressed enabled");
    this.steps = new Steps(this.options);
  }
  engine;
  options;
  steps;
  streams = [];
  open(bytes, name, use) {
    const decoding = Promise.resolve(bytes).then((own) => this.decode(stream, own, use));
    const stream = {
      id: ++streamCount,
      maps: decoding.catch((error) => named(error, name))
    };
    this.streams.push(stream);
    return stream;
  }
  /** Begin to sharpen. */
  start() {
    if (this.options.progressive) this.steps.start();
  }
  /** Textures keep their stream, so it lets go of its pixels when no more will be made. */
  release() {
    for (const stream of this.streams.splice(0)) delete stream.show;
  }
  async decode(stream, bytes, use) {
    const facts = await info(bytes);
    const maps = use.choose(facts.maps);
    const { maxMemory, worker = true, compressed } = this.options;
    const levels = levelsOf(maps, this.options, this.engine.getCaps().maxTextureSize);
    const decoded = (halvings) => decodeImages(bytes, facts, maps, { halvings, maxMemory, worker });
    let images = await decoded(levels.coarse);
    const chainOf = async (texture, map) => {
      const image = images.get(map);
      const format = compressed && !(image.width % 4 || image.height % 4) && blocksOf(this.engine);
      if (!format) return { ...image, format: "rgba", levels: [image.data] };
      const settings = { format, role: map.role, flipY: texture.invertY, maxMemory, worker };
      return makeTexture(image, { ...settings, ...use.alphaOf?.(map.name) });
    };
    const shown = [];
    if (levels.coarse > levels.sharp) {
      this.steps.add(async () => {
        images = await decoded(levels.sharp);
        const changes = shown.splice(0).map(async ([texture, map, uploaded]) => {
          const [chain] = await Promise.all([chainOf(texture, map), uploaded]);
          return { size: chain, apply: () => replace(texture, chain) };
        });
        return Promise.all(changes);
      });
    }
    stream.show = (texture, callback) => {
      const map = mapNamed(maps, nameIn(texture.url));
      const uploaded = chainOf(texture, map).then((chain) => upload(texture, chain, callback));
      shown.push([texture, map, uploaded]);
      return uploaded;
    };
    return maps;
  }
};
async function fill(data, texture, callback, { stream, chain, ...options }) {
  if (chain) return upload(texture, chain, callback);
  if (stream?.show) return stream.show(texture, callback);
  const load = new Load(options, texture.getEngine());
  const choose = (all) => [mapNamed(all, nameIn(texture.url))];
  const own = load.open(data, texture.label ?? "", { choose });
  await own.maps;
  await own.show?.(texture, callback);
  load.start();
}
var textureLoader = {
  supportCascades: false,
  loadCubeData(_data, _texture, _polynomials, _onLoad, onError) {
    onError?.("a texcodec stream holds no cube map");
  },
  loadData(data, texture, callback, options) {
    fill(data, texture, callback, options ?? {}).catch((error) => {
      console.error(error);
      callback(0, 0, false, false, () => void 0, true);
    });
  }
};

// src/babylon/extension.ts
var Extension = class {
  constructor(loader) {
    this.loader = loader;
    this.enabled = loader.isExtensionUsed(EXTENSION);
  }
  loader;
  name = EXTENSION;
  enabled;
  own;
  streams = /* @__PURE__ */ new Map();
  get load() {
    const { parent, babylonScene } = this.loader;
    const options = parent.extensionOptions[EXTENSION] ?? {};
    return this.own ??= new Load(options, babylonScene.getEngine());
  }
  onReady() {
    this.load.start();
  }
  dispose() {
    this.own?.release();
    this.streams.clear();
  }
  _loadTextureAsync(context, texture, assign) {
    const extension = extensionOf(texture);
    if (!extension) return null;
    const { loader } = this;
    const { images, samplers } = loader.gltf;
    const { source, map = "" } = extension;
    const image = images?.[source];
    if (!image)
      throw new TexcodecError3("damaged", `image ${source}: the scene holds no such image`);
    const read = () => loader.loadImageAsync(`/images/${source}`, image);
    const place = placeOf(image);
    const stream = this.streams.get(place) ?? this.load.open(read(), `image ${source}`, this.useOf(image));
    this.streams.set(place, stream);
    const _data = stream.maps.then(read);
    const { name } = images[texture.source ?? source] ?? image;
    return loader._createTextureAsync(
      context,
      samplers?.[texture.sampler ?? -1] ?? { index: -1 },
      { index: source, name, uri: urlOf(stream, map), mimeType: MEDIA_TYPE, _data },
      assign,
      { stream },
      !texture._textureInfo.nonColorData,
      texture
    );
  }
  /** The maps that any texture names in this image's stream. */
  useOf(image) {
    const { materials = [] } = this.loader.gltf;
    const names = mapsIn(this.loader.gltf, placeOf(image));
    return {
      choose: (maps) => [...new Set(names)].flatMap((name) => name === void 0 ? [] : mapNamed(maps, name)),
      alphaOf(map) {
        const tests = materials.filter((own) => names[own.pbrMetallicRoughness?.baseColorTexture?.index ?? -1] === map).flatMap((own) => alphaTestOf(own) ?? []);
        return tests.length > 0 ? { alphaTest: tests.find(Boolean) ?? 0 } : { alpha: "data" };
      }
    };
  }
};

// src/babylon.ts
import { preload } from "./texcodec.js";
function setOptions(options) {
  defaults.options = checkLoading(options, "compressed");
}
async function loadMaps(url, scene, options = {}) {
  const load = new Load(options, scene.getEngine());
  const buffer = await new Promise((resolve, reject) => {
    const read = (data) => resolve(new Uint8Array(data));
    LoadFile(
      url,
      read,
      void 0,
      scene.offlineProvider,
      true,
      (_, error) => reject(error ?? new Error(`${url} did not arrive`))
    );
  });
  const stream = load.open(buffer, url, { choose: (all) => all });
  const loading = (await stream.maps).map(
    (map) => new Promise((resolve, reject) => {
      const texture = new Texture(`data:${urlOf(stream, map.name)}`, scene, {
        buffer,
        loaderOptions: { stream },
        gammaSpace: isColour(map),
        onLoad: () => resolve([map.name, texture]),
        onError: (message) => reject(new Error(`${url}: ${message}`))
      });
      texture.name = map.name || url;
    })
  );
  const textures = await Promise.all(loading).finally(() => load.release());
  load.start();
  return Object.fromEntries(textures);
}
void preload({ worker: false });
registerTextureLoader(".txc", () => textureLoader);
registerGLTFExtension(EXTENSION, true, (loader) => new Extension(loader));
export {
  loadMaps,
  setOptions
};
