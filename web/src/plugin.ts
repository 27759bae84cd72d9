import {
  ClampToEdgeWrapping,
  DataTexture,
  FileLoader,
  LinearFilter,
  LinearMipmapLinearFilter,
  LinearMipmapNearestFilter,
  LoaderUtils,
  type MinificationTextureFilter,
  MirroredRepeatWrapping,
  NearestFilter,
  NearestMipmapLinearFilter,
  NearestMipmapNearestFilter,
  RepeatWrapping,
  type Texture,
  type Wrapping,
} from "three";
import type { GLTFLoaderPlugin, GLTFParser } from "three/examples/jsm/loaders/GLTFLoader.js";
import { decodeImages } from "./images.js";
import { info, TexcodecError } from "./texcodec.js";
import type { Options } from "./types.js";

/** As for `decode`, but `worker` is true by default. */
export type TexcodecPluginOptions = Pick<Options, "halvings" | "maxMemory" | "worker">;

const EXTENSION = "TEXCODEC_texture";

interface ImageDefinition {
  name?: string;
  uri?: string;
  bufferView?: number;
  extras?: unknown;
}

/** The part of a glTF document that is read here. */
interface Document {
  textures: {
    name?: string;
    source?: number;
    sampler?: number;
    extensions?: { [EXTENSION]?: { source: number; map?: string } };
  }[];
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

/** Several images may name the same bytes. */
const placeOf = (image?: ImageDefinition) => image?.bufferView ?? image?.uri;

/**
 * Lets GLTFLoader read the scenes that `texcodec pack` writes:
 * `gltfLoader.register((parser) => new TexcodecPlugin(parser))`.
 */
export class TexcodecPlugin implements GLTFLoaderPlugin {
  readonly name = EXTENSION;
  /** Each stream's maps by name. Their clones share one copy of the pixels on the GPU. */
  private readonly streams = new Map<string | number, Promise<Map<string, DataTexture>>>();

  constructor(
    private readonly parser: GLTFParser,
    private readonly options: TexcodecPluginOptions = {},
  ) {}

  private get json(): Document {
    return this.parser.json as Document;
  }

  loadTexture(index: number): Promise<Texture> | null {
    const extension = this.json.textures[index].extensions?.[EXTENSION];
    if (!extension) return null;
    return this.textureOf(index, extension.source, extension.map).catch((error: unknown) => {
      if (error instanceof TexcodecError) {
        error.message = error.message.replace(/^(image \d+: )?/, `image ${extension.source}: `);
      }
      throw error;
    });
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
    texture.generateMipmaps =
      texture.minFilter !== NearestFilter && texture.minFilter !== LinearFilter;
    texture.needsUpdate = true;
    this.parser.associations.set(texture, { textures: index });
    return texture;
  }

  /** Decode, in one call, the maps of a stream that any texture names. */
  private async decode(place: string | number): Promise<Map<string, DataTexture>> {
    const { textures, images } = this.json;
    const names = textures.flatMap(({ extensions }) => {
      const extension = extensions?.[EXTENSION];
      return extension && placeOf(images?.[extension.source]) === place
        ? [extension.map ?? ""]
        : [];
    });
    const bytes = await this.read(place);
    const stream = await info(bytes);
    const maps = stream.maps.filter(({ name }) => names.includes(name));
    const decoded = await decodeImages(bytes, stream, maps, this.options);
    return new Map(
      [...decoded].map(([map, { data, width, height }]) => [
        map.name,
        new DataTexture(data, width, height),
      ]),
    );
  }

  private async read(place: string | number): Promise<ArrayBuffer> {
    if (typeof place === "number") {
      return (await this.parser.getDependency("bufferView", place)) as ArrayBuffer;
    }
    const { manager, path, requestHeader, withCredentials } = this.parser.options;
    const files = new FileLoader(manager)
      .setResponseType("arraybuffer")
      .setRequestHeader(requestHeader)
      .setWithCredentials(withCredentials);
    return (await files.loadAsync(LoaderUtils.resolveURL(place, path))) as ArrayBuffer;
  }
}
