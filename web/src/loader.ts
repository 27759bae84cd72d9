import {
  ClampToEdgeWrapping,
  DataTexture,
  FileLoader,
  LinearFilter,
  LinearMipmapLinearFilter,
  Loader,
  MeshStandardMaterial,
  MirroredRepeatWrapping,
  NoColorSpace,
  RepeatWrapping,
  SRGBColorSpace,
  type Texture,
} from "three";
import { becomeLike, compressAll, type Use } from "./compressed.js";
import { prepare } from "./endless.js";
import { isColour, type Rgba } from "./images.js";
import { checked, type Loaded, loadImages, type LoadingOptions } from "./loading.js";
import { inPieces } from "./pause.js";
import { familyOf, followClones, replace, Sharpening } from "./progressive.js";
import { addMap, mapOf, type Maps, SLOTS } from "./shader/surfaces.js";
import { isDirectX, type Slot, type Slots, slotsOf } from "./slots.js";
import { info, preload, TexcodecError } from "./texcodec.js";
import type { Bytes, MapInfo, Role } from "./types.js";

export interface TexcodecLoaderOptions extends LoadingOptions {
  /** The textures' own, which compressed ones cannot change later. By default true. */
  flipY?: boolean;
}

const [RED, GREEN, BLUE, ALPHA] = [0, 1, 2, 3];
/** The properties of a MeshStandardMaterial that hold one number, and the channel that it reads. */
const SCALARS = [
  ["aoMap", "occlusion", RED],
  ["roughnessMap", "roughness", GREEN],
  ["roughnessMap", "gloss", GREEN],
  ["metalnessMap", "metalness", BLUE],
  ["alphaMap", "opacity", GREEN],
  ["bumpMap", "height", RED],
] as const;

/** As TextureLoader's textures are: the right way up on three.js's geometries, with mip levels. */
function blankTexture(flipY = true): DataTexture {
  const texture = new DataTexture();
  texture.flipY = flipY;
  texture.generateMipmaps = true;
  texture.magFilter = LinearFilter;
  texture.minFilter = LinearMipmapLinearFilter;
  return texture;
}

/** One channel of an image as a grey image. */
async function greyOf(image: Rgba, channel: number, invert: boolean): Promise<Rgba> {
  const [from, data] = [image.data, new Uint8Array(image.data.length)];
  await inPieces(data.length, (start, end) => {
    for (let at = start; at < end; at += 4) {
      data[at] = data[at + 1] = data[at + 2] = from[at + channel] ^ (invert ? 255 : 0);
      data[at + 3] = 255;
    }
  });
  return { ...image, data };
}

/** With a `channel`, the image is that one of the map, as grey. */
function textureOf(
  { stream, surface }: Loaded,
  { flipY }: TexcodecLoaderOptions,
  map: MapInfo,
  image: Rgba,
  channel?: number,
): DataTexture {
  const texture = blankTexture(flipY);
  texture.image = image;
  texture.name = map.name;
  texture.colorSpace = isColour(map) ? SRGBColorSpace : NoColorSpace;
  const atAnEdge = surface ? MirroredRepeatWrapping : ClampToEdgeWrapping;
  texture.wrapS = stream.wrapsX ? RepeatWrapping : atAnEdge;
  texture.wrapT = stream.wrapsY ? RepeatWrapping : atAnEdge;
  texture.needsUpdate = true;
  if (surface) {
    const bits = surface.atlas.levelled[map.name];
    addMap(texture, surface, channel === undefined ? bits : ((bits >> channel) & 1) * 0b111);
  }
  return texture;
}

function texturesOf(loaded: Loaded, options: TexcodecLoaderOptions): Map<MapInfo, DataTexture> {
  return new Map(
    [...loaded.images].map(([map, image]) => [map, textureOf(loaded, options, map, image)]),
  );
}

/** The slots whose formats serve a map wherever its role may put it. */
const LOOSE_SLOTS: Partial<Record<Role, string>> = {
  colour: "map",
  normal: "clearcoatNormalMap",
  opacity: "alphaMap",
};

/** A texture for each map, which the caller will put in a material. */
async function looseTextures(
  loaded: Loaded,
  options: TexcodecLoaderOptions,
): Promise<DataTexture[]> {
  const textures = texturesOf(loaded, options);
  const uses = [...textures].map(([{ role, channels }, texture]): Use => {
    const isRed = channels === 1 && (role === "height" || role === "occlusion");
    return {
      maps: { [isRed ? "bumpMap" : (LOOSE_SLOTS[role] ?? "any")]: texture },
      alphaTest: "unknown",
    };
  });
  const compressed = await compressAll(uses, loaded.compression);
  return [...textures.values()].map((texture) => compressed.get(texture) ?? texture);
}

/** A cut-out has more pixels near clear than near half. It needs no blending, and so no sorting. */
async function setTransparency(material: MeshStandardMaterial, { data }: Rgba, channel: number) {
  let [clear, partial, least] = [0, 0, 255];
  await inPieces(data.length, (start, end) => {
    for (let at = start + channel; at < end; at += 4) {
      least = Math.min(least, data[at]);
      if (data[at] < 32) clear++;
      else if (data[at] < 224) partial++;
    }
  });
  if (clear > partial) material.alphaTest = 0.5;
  else if (least < 255) material.transparent = true;
}

async function materialOf(
  loaded: Loaded,
  options: TexcodecLoaderOptions,
  slots: Slots,
): Promise<MeshStandardMaterial> {
  const textures = texturesOf(loaded, options);
  const whole = (slot?: Slot) => (slot && textures.get(slot.map)) ?? null;

  const material = new MeshStandardMaterial();
  material.map = whole(slots.colour);
  material.normalMap = whole(slots.normal);
  material.emissiveMap = whole(slots.emission);
  for (const [property, role, wanted] of SCALARS) {
    const slot = slots[role];
    const image = slot && loaded.images.get(slot.map);
    if (!image) continue;
    const channel = slot.channel ?? wanted;
    material[property] =
      channel === wanted && role !== "gloss"
        ? whole(slot)
        : textureOf(
            loaded,
            options,
            slot.map,
            await greyOf(image, channel, role === "gloss"),
            channel,
          );
  }
  if (slots.normal && isDirectX(slots.normal.map)) material.normalScale.y = -1;
  // three.js multiplies these maps by factors that are 0 by default.
  if (material.metalnessMap) material.metalness = 1;
  if (material.emissiveMap) material.emissive.set(0xffffff);
  if (material.alphaMap) await setTransparency(material, material.alphaMap.image as Rgba, GREEN);
  else if (material.map && slots.colour?.map.channels !== 3)
    await setTransparency(material, material.map.image as Rgba, ALPHA);

  const maps = Object.fromEntries(SLOTS.map((slot) => [slot, (material as Maps)[slot]]));
  const alphaTest = material.alphaTest || (material.transparent ? 0 : undefined);
  const compressed = await compressAll([{ maps, alphaTest }], loaded.compression);
  for (const [slot, texture] of Object.entries(maps)) {
    if (texture) Object.assign(material, { [slot]: compressed.get(texture) ?? texture });
  }
  return material;
}

const mapsIn = (material: Maps) => [...new Set(SLOTS.flatMap((slot) => material[slot] ?? []))];

/** If the load is progressive, these textures later get the pixels of those that `make` gives. */
function sharpen(
  { sharp }: Loaded,
  options: TexcodecLoaderOptions,
  textures: Texture[],
  make = (loaded: Loaded): Promise<Texture[]> => looseTextures(loaded, options),
): void {
  if (!options.progressive) return;
  const sharpening = new Sharpening(options);
  sharpening.follow(textures, sharp && (() => sharp().then(make)));
  sharpening.start();
}

/** Gives a function that takes another texture's settings, but for any that are set till then. */
function defaultsOf(texture: Texture): (other: Texture) => void {
  const names = ["name", "colorSpace", "wrapS", "wrapT"] as const;
  const unset = new Set(names);
  for (const name of names) {
    const start = texture[name];
    const set = (value: unknown) => {
      unset.delete(name);
      Object.defineProperty(texture, name, { value, writable: true });
    };
    Object.defineProperty(texture, name, { get: () => start, set });
  }
  return (other) => unset.forEach((name) => Object.assign(texture, { [name]: other[name] }));
}

/** Loads `.txc` streams as textures or materials, decoding them in Web Workers. */
export class TexcodecLoader extends Loader<DataTexture> {
  private options: TexcodecLoaderOptions = {};

  setOptions(options: TexcodecLoaderOptions): this {
    this.options = checked(options, " flipY");
    return this;
  }

  /** Load a texture, or a material's colour map. What is returned gets its pixels later. */
  override load(
    url: string,
    onLoad?: (texture: DataTexture) => void,
    onProgress?: (event: ProgressEvent) => void,
    onError?: (error: unknown) => void,
  ): DataTexture {
    const texture = blankTexture(this.options.flipY);
    texture.colorSpace = SRGBColorSpace;
    // With its 1x1 image, a clone that is drawn early would fix that size on the GPU.
    Object.assign(texture, { image: null });
    texture.wrapS = texture.wrapT = this.options.endless ? RepeatWrapping : ClampToEdgeWrapping;
    const settle = defaultsOf(texture);
    const { progressive, compressed } = this.options;
    if (progressive || compressed) followClones(texture);
    const fill = (bytes: ArrayBuffer) =>
      this.parseOne(bytes, { ...this.options, flipY: texture.flipY }, (loaded) => {
        const endless = mapOf(loaded);
        if (endless) addMap(texture, endless.surface, endless.levelled);
        texture.image = loaded.image;
        for (const each of familyOf(texture)) becomeLike(each, loaded);
        if (!progressive) replace(texture, undefined);
        settle(loaded);
        texture.needsUpdate = true;
        return texture;
      });
    this.fetch(url, fill, onProgress).then(onLoad, onError ?? console.error);
    return texture;
  }

  /** Load a stream as a material, with each map in its place. */
  loadMaterial(
    url: string,
    onProgress?: (event: ProgressEvent) => void,
  ): Promise<MeshStandardMaterial> {
    return this.fetch(url, (bytes) => this.parseMaterial(bytes), onProgress);
  }

  /** Load every map as a texture, by name. */
  loadMaps(
    url: string,
    onProgress?: (event: ProgressEvent) => void,
  ): Promise<Record<string, DataTexture>> {
    return this.fetch(url, (bytes) => this.parseMaps(bytes), onProgress);
  }

  /** `loadAsync`, from bytes. */
  parse(bytes: Bytes): Promise<DataTexture> {
    return this.parseOne(bytes, this.options, (texture) => texture);
  }

  /** `loadMaps`, from bytes. */
  async parseMaps(bytes: Bytes): Promise<Record<string, DataTexture>> {
    const [{ options }, stream] = [this, await info(bytes)];
    const loaded = await loadImages(bytes, stream, stream.maps, options);
    const textures = await looseTextures(loaded, options);
    sharpen(loaded, options, textures);
    return Object.fromEntries(stream.maps.map(({ name }, index) => [name, textures[index]]));
  }

  /** `loadMaterial`, from bytes. */
  async parseMaterial(bytes: Bytes): Promise<MeshStandardMaterial> {
    const [{ options }, stream] = [this, await info(bytes)];
    const slots = slotsOf(stream.maps);
    delete slots.specular;
    delete slots.data;
    if (slots.normal) delete slots.height;
    if (slots.roughness) delete slots.gloss;
    const maps = Object.values(slots).map(({ map }) => map);
    const loaded = await loadImages(bytes, stream, maps, options);
    const material = await materialOf(loaded, options, slots);
    const guessed = { alphaTest: material.alphaTest, transparent: material.transparent };
    sharpen(loaded, options, mapsIn(material), async (sharp) => {
      const twin = await materialOf(sharp, options, slots);
      // Coarse pixels blur a cut-out, and may hide that it is one.
      if (
        material.alphaTest === guessed.alphaTest &&
        material.transparent === guessed.transparent
      ) {
        material.setValues({ alphaTest: twin.alphaTest, transparent: twin.transparent });
        if (twin.transparent !== guessed.transparent) material.needsUpdate = true;
      }
      return mapsIn(twin);
    });
    prepare(material);
    return material;
  }

  /** `adopt` gives the texture that the caller gets. */
  private async parseOne(
    bytes: Bytes,
    options: TexcodecLoaderOptions,
    adopt: (texture: DataTexture) => DataTexture,
  ): Promise<DataTexture> {
    const stream = await info(bytes);
    const map = slotsOf(stream.maps).colour?.map ?? stream.maps[0];
    const loaded = await loadImages(bytes, stream, [map], options);
    const [texture] = (await looseTextures(loaded, options)).map(adopt);
    sharpen(loaded, options, [texture]);
    return texture;
  }

  /** Fetch and parse a file as one item of the manager's, so that its onLoad awaits the decode. */
  private async fetch<T>(
    url: string,
    parse: (bytes: ArrayBuffer) => Promise<T>,
    onProgress?: (event: ProgressEvent) => void,
  ): Promise<T> {
    const files = new FileLoader(this.manager)
      .setResponseType("arraybuffer")
      .setPath(this.path)
      .setRequestHeader(this.requestHeader)
      .setWithCredentials(this.withCredentials || this.crossOrigin === "use-credentials");
    this.manager.itemStart(url);
    void preload(this.options);
    try {
      return await parse((await files.loadAsync(url, onProgress)) as ArrayBuffer);
    } catch (error) {
      if (error instanceof TexcodecError) {
        error.message = `${url}: ${error.message}`;
        this.manager.itemError(url);
      }
      throw error;
    } finally {
      // After the caller's own callback, as with three.js's loaders.
      setTimeout(() => {
        this.manager.itemEnd(url);
      });
    }
  }
}
