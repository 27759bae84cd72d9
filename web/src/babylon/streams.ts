/** Decodes each stream of a load once, for all of Babylon.js's textures that show its maps. */
import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { IInternalTextureLoader } from "@babylonjs/core/Materials/Textures/Loaders/internalTextureLoader.js";
import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import type { TexcodecOptions } from "../babylon.js";
import { decodeImages } from "../images.js";
import { checkLoading, levelsOf } from "../levels.js";
import { slotsOf } from "../slots.js";
import { Steps } from "../steps.js";
import { info, makeTexture, TexcodecError } from "../texcodec.js";
import type { Bytes, ChainOptions, MapInfo, MipChain } from "../types.js";
import { blocksOf, type Callback, replace, upload } from "./uploading.js";

export const defaults: { options: TexcodecOptions } = { options: {} };

/** A stream of a load. Until that is over, `show` fills a texture with the map that its URL names. */
export interface Stream {
  id: number;
  /** The maps, once they are decoded, if only coarsely. */
  maps: Promise<MapInfo[]>;
  show?: (texture: InternalTexture, callback: Callback) => Promise<void>;
}

/** Which maps to decode, and what their materials make of an alpha. */
export interface Use {
  choose(maps: MapInfo[]): MapInfo[];
  alphaOf?(map: string): ChainOptions;
}

let streamCount = 0;

/** Babylon shares textures by their URL, takes its last dot for a type, and reloads by it alone. */
export const urlOf = ({ id }: Stream, map: string) =>
  `stream${id}.txc?map=${encodeURIComponent(map).replaceAll(".", "%2E")}`;

const nameIn = (url: string) => new URLSearchParams(/\?([^?#]*)$/.exec(url)?.[1]).get("map");

export function mapNamed(maps: MapInfo[], name: string | null): MapInfo {
  const usual = slotsOf(maps).colour?.map ?? maps[0];
  const map = name === null ? usual : maps.find((each) => each.name === name);
  if (!map) throw new TexcodecError("bad-map", `the stream has no map ${JSON.stringify(name)}`);
  return map;
}

/** An error, with the name of the file or image in front of its message. */
function named(error: unknown, name: string): never {
  if (error instanceof TexcodecError) error.message = `${name}: ${error.message}`;
  throw error;
}

/** The streams of a scene, or a single one. */
export class Load {
  private readonly options: TexcodecOptions;
  private readonly steps: Steps<InternalTexture>;
  private readonly streams: Stream[] = [];

  constructor(
    options: TexcodecOptions,
    private readonly engine: AbstractEngine,
  ) {
    this.options = checkLoading({ ...defaults.options, ...options }, "compressed enabled");
    this.steps = new Steps(this.options);
  }

  open(bytes: Bytes | Promise<Bytes>, name: string, use: Use): Stream {
    const decoding = Promise.resolve(bytes).then((own) => this.decode(stream, own, use));
    const stream: Stream = {
      id: ++streamCount,
      maps: decoding.catch((error) => named(error, name)),
    };
    this.streams.push(stream);
    return stream;
  }

  /** Begin to sharpen. */
  start(): void {
    if (this.options.progressive) this.steps.start();
  }

  /** Textures keep their stream, so it lets go of its pixels when no more will be made. */
  release(): void {
    for (const stream of this.streams.splice(0)) delete stream.show;
  }

  private async decode(stream: Stream, bytes: Bytes, use: Use): Promise<MapInfo[]> {
    const facts = await info(bytes);
    const maps = use.choose(facts.maps);
    const { maxMemory, worker = true, compressed } = this.options;
    const levels = levelsOf(maps, this.options, this.engine.getCaps().maxTextureSize);
    const decoded = (halvings: number) =>
      decodeImages(bytes, facts, maps, { halvings, maxMemory, worker });
    let images = await decoded(levels.coarse);
    const chainOf = async (texture: InternalTexture, map: MapInfo): Promise<MipChain> => {
      const image = images.get(map)!;
      const format = compressed && !(image.width % 4 || image.height % 4) && blocksOf(this.engine);
      if (!format) return { ...image, format: "rgba", levels: [image.data] };
      const settings = { format, role: map.role, flipY: texture.invertY, maxMemory, worker };
      return makeTexture(image, { ...settings, ...use.alphaOf?.(map.name) });
    };
    const shown: [InternalTexture, MapInfo, uploaded: Promise<void>][] = [];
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
}

/** A user's `loaderOptions`, or what we hand to ourselves that way. */
type Given = TexcodecOptions & { stream?: Stream; chain?: MipChain };

async function fill(
  data: ArrayBufferView,
  texture: InternalTexture,
  callback: Callback,
  { stream, chain, ...options }: Given,
): Promise<void> {
  if (chain) return upload(texture, chain, callback);
  if (stream?.show) return stream.show(texture, callback);
  const load = new Load(options, texture.getEngine());
  const choose = (all: MapInfo[]) => [mapNamed(all, nameIn(texture.url))];
  const own = load.open(data, texture.label ?? "", { choose });
  await own.maps;
  await own.show?.(texture, callback);
  load.start();
}

export const textureLoader: IInternalTextureLoader = {
  supportCascades: false,
  loadCubeData(_data, _texture, _polynomials, _onLoad, onError) {
    onError?.("a texcodec stream holds no cube map");
  },
  loadData(data, texture, callback, options?: Given) {
    fill(data, texture, callback, options ?? {}).catch((error: unknown) => {
      console.error(error); // The callback has no place for the cause.
      callback(0, 0, false, false, () => undefined, true);
    });
  },
};
