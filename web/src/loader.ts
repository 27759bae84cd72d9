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
import { prepare } from "./endless.js";
import { isColour, type Rgba } from "./images.js";
import { checked, type Loaded, loadImages, type LoadingOptions } from "./loading.js";
import { followClones, Sharpening } from "./progressive.js";
import { addMap, mapOf, type Maps, SLOTS } from "./shader/surfaces.js";
import { isDirectX, type Slot, type Slots, slotsOf } from "./slots.js";
import { info, preload, TexcodecError } from "./texcodec.js";
import type { Bytes, MapInfo } from "./types.js";

export type TexcodecLoaderOptions = LoadingOptions;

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
function blankTexture(): DataTexture {
  const texture = new DataTexture();
  texture.flipY = true;
  texture.generateMipmaps = true;
  texture.magFilter = LinearFilter;
  texture.minFilter = LinearMipmapLinearFilter;
  return texture;
}

/** One channel of an image as a grey image. */
function greyOf(image: Rgba, channel: number, invert: boolean): Rgba {
  const data = new Uint8Array(image.data.length).fill(255);
  for (let at = 0; at < data.length; at += 4) {
    data[at] = data[at + 1] = data[at + 2] = image.data[at + channel] ^ (invert ? 255 : 0);
  }
  return { ...image, data };
}

/** With a `channel`, the image is that one of the map, as grey. */
function textureOf(
  { stream, surface }: Loaded,
  map: MapInfo,
  image: Rgba,
  channel?: number,
): DataTexture {
  const texture = blankTexture();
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

function texturesOf(loaded: Loaded): Map<MapInfo, DataTexture> {
  return new Map([...loaded.images].map(([map, image]) => [map, textureOf(loaded, map, image)]));
}

/** A cut-out has more pixels near clear than near half. It needs no blending, and so no sorting. */
function setTransparency(material: MeshStandardMaterial, { data }: Rgba, channel: number): void {
  let [clear, partial, least] = [0, 0, 255];
  for (let at = channel; at < data.length; at += 4) {
    least = Math.min(least, data[at]);
    if (data[at] < 32) clear++;
    else if (data[at] < 224) partial++;
  }
  if (clear > partial) material.alphaTest = 0.5;
  else if (least < 255) material.transparent = true;
}

function materialOf(loaded: Loaded, slots: Slots): MeshStandardMaterial {
  const textures = texturesOf(loaded);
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
        : textureOf(loaded, slot.map, greyOf(image, channel, role === "gloss"), channel);
  }
  if (slots.normal && isDirectX(slots.normal.map)) material.normalScale.y = -1;
  // three.js multiplies these maps by factors that are 0 by default.
  if (material.metalnessMap) material.metalness = 1;
  if (material.emissiveMap) material.emissive.set(0xffffff);
  if (material.alphaMap) setTransparency(material, material.alphaMap.image as Rgba, GREEN);
  else if (material.map && slots.colour?.map.channels !== 3)
    setTransparency(material, material.map.image as Rgba, ALPHA);
  return material;
}

const mapsIn = (material: Maps) => [...new Set(SLOTS.flatMap((slot) => material[slot] ?? []))];

/** If the load is progressive, these textures later get the pixels of those that `make` gives. */
function sharpen(
  { sharp }: Loaded,
  options: LoadingOptions,
  textures: Texture[],
  make = (loaded: Loaded): Texture[] => [...texturesOf(loaded).values()],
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
    this.options = checked(options);
    return this;
  }

  /** Load a texture, or a material's colour map. What is returned gets its pixels later. */
  override load(
    url: string,
    onLoad?: (texture: DataTexture) => void,
    onProgress?: (event: ProgressEvent) => void,
    onError?: (error: unknown) => void,
  ): DataTexture {
    const texture = blankTexture();
    texture.colorSpace = SRGBColorSpace;
    // With its 1x1 image, a clone that is drawn early would fix that size on the GPU.
    Object.assign(texture, { image: null });
    texture.wrapS = texture.wrapT = this.options.endless ? RepeatWrapping : ClampToEdgeWrapping;
    const settle = defaultsOf(texture);
    if (this.options.progressive) followClones(texture);
    const fill = (bytes: ArrayBuffer) =>
      this.parseOne(bytes, (loaded) => {
        const endless = mapOf(loaded);
        if (endless) addMap(texture, endless.surface, endless.levelled);
        texture.image = loaded.image;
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
    return this.parseOne(bytes, (texture) => texture);
  }

  /** `loadMaps`, from bytes. */
  async parseMaps(bytes: Bytes): Promise<Record<string, DataTexture>> {
    const [{ options }, stream] = [this, await info(bytes)];
    const loaded = await loadImages(bytes, stream, stream.maps, options);
    const textures = texturesOf(loaded);
    sharpen(loaded, options, [...textures.values()]);
    return Object.fromEntries([...textures].map(([{ name }, texture]) => [name, texture]));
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
    const material = materialOf(loaded, slots);
    const guessed = { alphaTest: material.alphaTest, transparent: material.transparent };
    sharpen(loaded, options, mapsIn(material), (sharp) => {
      const twin = materialOf(sharp, slots);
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
    adopt: (texture: DataTexture) => DataTexture,
  ): Promise<DataTexture> {
    const [{ options }, stream] = [this, await info(bytes)];
    const map = slotsOf(stream.maps).colour?.map ?? stream.maps[0];
    const loaded = await loadImages(bytes, stream, [map], options);
    const [texture] = [...texturesOf(loaded).values()].map(adopt);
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
