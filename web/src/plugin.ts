import {
  ClampToEdgeWrapping,
  DataTexture,
  FileLoader,
  LinearFilter,
  LinearMipmapLinearFilter,
  LinearMipmapNearestFilter,
  LoaderUtils,
  type Material,
  type MinificationTextureFilter,
  MirroredRepeatWrapping,
  NearestFilter,
  NearestMipmapLinearFilter,
  NearestMipmapNearestFilter,
  RepeatWrapping,
  Texture,
  type Wrapping,
} from "three";
import type { GLTFLoaderPlugin, GLTFParser } from "three/examples/jsm/loaders/GLTFLoader.js";
import { compressAll } from "./compressed.js";
import { setEndless } from "./endless.js";
import {
  EXTENSION,
  mapsIn,
  type MaterialDefinition,
  placeOf,
  type TextureExtension,
} from "./gltf.js";
import { compressKept } from "./kept.js";
import { checked, type Loaded, loadImages, type LoadingOptions } from "./loading.js";
import { texturesIn, usesOf } from "./materials.js";
import { pause } from "./pause.js";
import { followClones, replace, Sharpening } from "./progressive.js";
import { addMap, mapOf, type Maps, SLOTS, type Surface } from "./shader/surfaces.js";
import { info, preload, TexcodecError } from "./texcodec.js";

/**
 * The loader's. Without `endless`, the materials that `pack --endless` has marked are endless.
 * True takes all whose textures repeat, and false none.
 */
export type TexcodecPluginOptions = LoadingOptions;

interface ImageDefinition {
  name?: string;
  uri?: string;
  bufferView?: number;
  extras?: unknown;
}

/** The part of a glTF document that is read here. */
interface Document {
  extensionsUsed?: string[];
  textures: {
    name?: string;
    source?: number;
    sampler?: number;
    extensions?: { [EXTENSION]?: TextureExtension };
  }[];
  materials?: MaterialDefinition[];
  images?: Partial<ImageDefinition[]>;
  samplers?: Partial<{ magFilter?: number; minFilter?: number; wrapS?: number; wrapT?: number }[]>;
}

// By OpenGL's numbers, which glTF uses.
const FILTERS: Partial<Record<number, MinificationTextureFilter>> = {
  9728: NearestFilter,
  9729: LinearFilter,
  9984: NearestMipmapNearestFilter,
  9985: LinearMipmapNearestFilter,
  9986: NearestMipmapLinearFilter,
};
const WRAPPINGS: Partial<Record<number, Wrapping>> = {
  33071: ClampToEdgeWrapping,
  33648: MirroredRepeatWrapping,
};

/** The channels of a plain image that are levelled. Any other may be a mask, which must stay one. */
const LEVELLED: Partial<Record<string, number>> = {
  map: 0b111,
  normalMap: 0b011,
  aoMap: 0b011,
  roughnessMap: 0b011,
  metalnessMap: 0b011,
};

function liesAlike(first: Texture, second: Texture): boolean {
  return (
    first.channel === second.channel &&
    first.rotation === second.rotation &&
    first.offset.equals(second.offset) &&
    first.repeat.equals(second.repeat)
  );
}

/** A texture for each map. `names` has the map of each of the scene's textures that is one of them. */
async function texturesOf(
  { images, surface, compression }: Loaded,
  names: (string | undefined)[],
  materials: MaterialDefinition[],
): Promise<DataTexture[]> {
  const textures = [...images].map(([{ name }, { data, width, height }]) => {
    const texture = Object.assign(new DataTexture(data, width, height), { name });
    if (surface) addMap(texture, surface, surface.atlas.levelled[name]);
    return texture;
  });
  const at = (index: number) => textures.find(({ name }) => name === names[index]);
  const compressed = await compressAll(usesOf(materials, at), compression);
  return textures.map((texture) => compressed.get(texture) ?? texture);
}

/**
 * Lets GLTFLoader read the scenes that `texcodec pack` writes:
 * `gltfLoader.register((parser) => new TexcodecPlugin(parser))`.
 */
export class TexcodecPlugin implements GLTFLoaderPlugin {
  readonly name = EXTENSION;
  /** Each stream's maps by name. Their clones share one copy of the pixels on the GPU. */
  private readonly streams = new Map<string | number, Promise<Map<string, DataTexture>>>();
  /** For each surface, the plain images that move with it, by their own `source`. */
  private readonly followers = new Map<Surface, Map<object, Texture>>();
  /** The blocks of the images that `pack` has kept, by their index. */
  private readonly kept = new Map<number | undefined, Promise<Texture | undefined>>();
  private readonly options: TexcodecPluginOptions;
  private readonly sharpening: Sharpening;

  constructor(
    private readonly parser: GLTFParser,
    options: TexcodecPluginOptions = {},
  ) {
    this.options = checked(options);
    this.sharpening = new Sharpening(options);
    if (this.json.extensionsUsed?.includes(EXTENSION)) void preload(options);
  }

  private get json(): Document {
    return this.parser.json as Document;
  }

  loadTexture(index: number): Promise<Texture> | null {
    const extension = this.json.textures[index].extensions?.[EXTENSION];
    if (!extension) return this.mayCompress(index) ? this.keptTexture(index) : null;
    return this.textureOf(index, extension.source, extension.map).catch((error: unknown) => {
      if (error instanceof TexcodecError) {
        error.message = error.message.replace(/^(image \d+: )?/, `image ${extension.source}: `);
      }
      throw error;
    });
  }

  loadMaterial(index: number): Promise<Material> | null {
    if (!this.json.materials?.some((_, each) => this.isEndless(each))) return null;
    return this.parser.loadMaterial(index).then((material) => {
      if (!SLOTS.some((slot) => mapOf((material as Maps)[slot]))) return material;
      if (this.isEndless(index)) this.movePlainImages(material as Maps);
      setEndless(material, { endless: this.isEndless(index) });
      return material;
    });
  }

  afterRoot(): null {
    if (this.options.progressive) this.sharpening.start();
    return null;
  }

  /** Whether a plain texture is one of a packed scene's, and is not pixel art. */
  private mayCompress(index: number): boolean {
    const { extensionsUsed, textures, samplers } = this.json;
    const { extensions = {}, sampler = -1 } = textures[index];
    return (
      Boolean(this.options.compressed && extensionsUsed?.includes(EXTENSION)) &&
      Object.keys(extensions).length === 0 &&
      FILTERS[samplers?.[sampler]?.magFilter ?? 0] !== NearestFilter
    );
  }

  /** In a progressive load, its pixels are shown until its blocks are there. */
  private async keptTexture(index: number): Promise<Texture> {
    const { textures, materials = [] } = this.json;
    const [{ source }, texture] = [textures[index], await this.parser.loadTexture(index)];
    if (!(texture instanceof Texture)) return texture; // GLTFLoader has told why it has none.
    const blocks = () => {
      const uses = (own: Texture) =>
        usesOf(materials, (each) => (textures.at(each)?.source === source ? own : undefined));
      const made = this.kept.get(source) ?? compressKept(texture.image, uses, this.options);
      this.kept.set(source, made);
      return made;
    };
    followClones(texture);
    if (!this.options.progressive) replace(texture, await blocks());
    else this.sharpening.follow([texture], async () => [(await blocks()) ?? []].flat());
    return texture;
  }

  private isEndless(material: number): boolean {
    const { materials, textures, samplers } = this.json;
    const { endless } = this.options;
    if (materials?.[material].extensions?.[EXTENSION]?.endless === true) return endless ?? true;
    if (!endless) return false;
    // What is clamped, as a sign or a leaf is, was never meant to repeat.
    return texturesIn(materials?.[material]).every((index) => {
      const { wrapS = 0, wrapT = 0 } = samplers?.[textures.at(index)?.sampler ?? -1] ?? {};
      return ![WRAPPINGS[wrapS], WRAPPINGS[wrapT]].includes(ClampToEdgeWrapping);
    });
  }

  /** Make the images that were not packed move with those that were. */
  private movePlainImages(maps: Maps): void {
    const leaders = SLOTS.flatMap((slot) => (mapOf(maps[slot]) && maps[slot]) ?? []);
    for (const slot of SLOTS) {
      const plain = maps[slot];
      if (!plain || mapOf(plain)) continue;
      const surface = mapOf(leaders.find((leader) => liesAlike(leader, plain)))?.surface;
      if (!surface) continue;
      const followers = this.followers.get(surface) ?? new Map<object, Texture>();
      const follower = followers.get(plain.source) ?? new Texture(plain.image);
      this.followers.set(surface, followers.set(plain.source, follower));
      const texture = (maps[slot] = plain.clone());
      texture.source = follower.source;
      texture.needsUpdate = true;
      addMap(texture, surface, LEVELLED[slot] ?? 0);
      this.parser.associations.set(texture, this.parser.associations.get(plain) ?? {});
    }
  }

  private async textureOf(index: number, source: number, name = ""): Promise<Texture> {
    const { textures, images, samplers } = this.json;
    const definition = textures[index];
    const place = placeOf(images?.[source]);
    if (place === undefined) throw new TexcodecError("damaged", "the scene holds no such image");
    const maps = this.streams.get(place) ?? this.decode(place);
    this.streams.set(place, maps);
    const texture = (await maps).get(name)?.clone();
    if (!texture) {
      throw new TexcodecError("bad-map", `the stream has no map ${JSON.stringify(name)}`);
    }

    // The fallback has the name and the extras of the image that was packed.
    const original = images?.[definition.source ?? source];
    texture.name = definition.name ?? original?.name ?? name;
    if (typeof original?.extras === "object") Object.assign(texture.userData, original.extras);
    const sampler = samplers?.[definition.sampler ?? -1] ?? {};
    texture.magFilter =
      FILTERS[sampler.magFilter ?? 0] === NearestFilter ? NearestFilter : LinearFilter;
    texture.minFilter = FILTERS[sampler.minFilter ?? 0] ?? LinearMipmapLinearFilter;
    texture.wrapS = WRAPPINGS[sampler.wrapS ?? 0] ?? RepeatWrapping;
    texture.wrapT = WRAPPINGS[sampler.wrapT ?? 0] ?? RepeatWrapping;
    const hasLevels = texture.minFilter !== NearestFilter && texture.minFilter !== LinearFilter;
    texture.generateMipmaps = hasLevels && texture.mipmaps.length === 0;
    if (!hasLevels) texture.mipmaps.splice(1);
    texture.needsUpdate = true;
    this.parser.associations.set(texture, { textures: index });
    return texture;
  }

  /** Decode, in one call, the maps of a stream that any texture names. */
  private async decode(place: string | number): Promise<Map<string, DataTexture>> {
    const { materials = [] } = this.json;
    const names = mapsIn(this.json, place);
    const isEndless = materials.some(
      (material, index) =>
        this.isEndless(index) && texturesIn(material).some((each) => names[each] !== undefined),
    );
    const bytes = await this.read(place);
    await pause(); // GLTFLoader's own task is long enough.
    const stream = await info(bytes);
    const maps = stream.maps.filter(({ name }) => names.includes(name));
    const options = { ...this.options, endless: isEndless && stream.endless };
    const loaded = await loadImages(bytes, stream, maps, options);
    const make = (each: Loaded) => texturesOf(each, names, materials);
    const [{ sharp }, made] = [loaded, await make(loaded)];
    this.sharpening.follow(made, sharp && (() => sharp().then(make)), true);
    return new Map(maps.map(({ name }, index) => [name, made[index]]));
  }

  private async read(place: string | number): Promise<ArrayBuffer> {
    if (typeof place === "number") {
      return (await this.parser.getDependency("bufferView", place)) as ArrayBuffer;
    }
    const { manager, path, requestHeader, withCredentials, crossOrigin } = this.parser.options;
    const files = new FileLoader(manager)
      .setResponseType("arraybuffer")
      .setRequestHeader(requestHeader)
      .setWithCredentials(withCredentials || crossOrigin === "use-credentials");
    return (await files.loadAsync(LoaderUtils.resolveURL(place, path))) as ArrayBuffer;
  }
}
