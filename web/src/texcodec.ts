/** Decodes textures, materials and detail layers of texcodec's formats 3 and 4. */
import { describe, run, runAtlas, runChain, runDetail } from "./engine.js";
import { TexcodecError } from "./errors.js";
import { isFloat, narrowedInPieces } from "./narrowing.js";
import { known, refuse, seedOf, whole } from "./numbers.js";
import { atlasInWorker, chainInWorker, runInWorkers, startWorker } from "./pool.js";
import { chainRequestOf, copyOf, pixelsOf, type Request, requestOf } from "./request.js";
import type { NamedPixels } from "./session.js";
import type {
  Atlas,
  AtlasOptions,
  Base,
  Bytes,
  DecodeMapsOptions,
  DecodeOptions,
  DetailOptions,
  Info,
  MakeTextureOptions,
  MipChain,
  Options,
  Pixels,
  Seed,
  TextureOptions,
} from "./types.js";

export { type ErrorCode, TexcodecError } from "./errors.js";
export type * from "./types.js";

/** The WebAssembly as base64 of gzip, which the build fills in. Plain base64 compresses badly. */
declare const WASM: string;

const VIEW_OPTIONS = "halvings window seed size even worker maxMemory";
const CHAIN_OPTIONS = "format role alpha alphaTest flipY";

let compiled: Promise<WebAssembly.Module> | undefined;

/** The module from the parts into which `inParts` of tools/build.mjs has sorted its bytes. */
function joined(parts: ArrayBuffer): Uint8Array<ArrayBuffer> {
  const [bytes, places] = [new Uint8Array(parts), new Uint32Array(parts, 0, 3)];
  const module = new Uint8Array(bytes.length - 12);
  for (let at = 0, part = 0; at < module.length; at++) {
    const byte = (module[at] = bytes[places[part]++]);
    part = part
      ? byte > 127
        ? part
        : 0
      : byte >= 0x20 && byte <= 0x22
        ? 1
        : byte === 0x41
          ? 2
          : 0;
  }
  return module;
}

async function compile(): Promise<WebAssembly.Module> {
  try {
    const text = atob(WASM);
    const packed = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) packed[at] = text.charCodeAt(at);
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
    return await WebAssembly.compile(joined(await new Response(stream).arrayBuffer()));
  } catch (error) {
    throw new TexcodecError(
      "unsupported",
      "the decoder needs WebAssembly with SIMD, and 'wasm-unsafe-eval' in any content security " +
        `policy (${String(error)})`,
    );
  }
}

async function decoded(
  bytes: Bytes,
  maps: Request["maps"],
  options: Options,
): Promise<NamedPixels[]> {
  const request = requestOf(bytes, maps, options);
  const module = await (compiled ??= compile());
  return options.worker ? runInWorkers({ module, request }) : run(module, request);
}

/** Get the decoder and a worker ready, as while a file downloads. A failure is left to the decode. */
export async function preload({ worker = true }: Pick<Options, "worker"> = {}): Promise<void> {
  if (worker) startWorker();
  await (compiled ??= compile()).catch(() => undefined);
}

/** Check a stream's checksum and describe it, without decoding it. */
export async function info(bytes: Bytes): Promise<Info> {
  const copy = copyOf(bytes);
  return describe(await (compiled ??= compile()), copy);
}

/** Decode a texture, or one map of a material. */
export async function decode(bytes: Bytes, options: DecodeOptions = {}): Promise<Pixels> {
  known(options, `map bits rgba ${VIEW_OPTIONS}`);
  const [[, pixels]] = await decoded(bytes, [options.map ?? null], options);
  return pixels;
}

/** Decode a material's maps, by name. They are grown together, in little more time than one. */
export async function decodeMaps(
  bytes: Bytes,
  options: DecodeMapsOptions = {},
): Promise<Record<string, Pixels>> {
  known(options, `maps bits rgba ${VIEW_OPTIONS}`);
  const { maps } = options;
  if (maps !== undefined && !Array.isArray(maps)) {
    throw new TexcodecError("bad-argument", "maps must be an array of names");
  }
  return Object.fromEntries(await decoded(bytes, maps && [...new Set<string>(maps)], options));
}

/** Make a whole mip chain of 8-bit RGBA pixels, such as an `ImageData`, in a GPU's format. */
export async function makeTexture(
  image: Base,
  options: MakeTextureOptions = {},
): Promise<MipChain> {
  known(options, `${CHAIN_OPTIONS} transfer worker maxMemory`);
  const pixels = pixelsOf(image, options.transfer);
  const { width, height, data } = pixels;
  if (data.BYTES_PER_ELEMENT > 1) refuse("a mip chain is made of 8-bit RGBA");
  const request = { ...chainRequestOf(options), pixels };
  const module = await (compiled ??= compile());
  const levels = options.worker
    ? await chainInWorker({ module, request, transfer: [data.buffer] })
    : runChain(module, request);
  return { width, height, format: options.format ?? "rgba", levels };
}

/** Decode a texture, or one map of a material, to a whole mip chain in a GPU's format. */
export async function decodeTexture(bytes: Bytes, options: TextureOptions = {}): Promise<MipChain> {
  known(options, `map ${CHAIN_OPTIONS} ${VIEW_OPTIONS}`);
  const { map = 0, format, role, alpha, alphaTest, flipY, ...view } = options;
  const copy = copyOf(bytes);
  const own = (await info(copy)).maps.find(({ name }, index) => name === map || index === map);
  const bits = own && isFloat(own) ? 16 : 8;
  const pixels = await decode(copy, { ...view, map, bits, rgba: true });
  const { worker, maxMemory } = view;
  return makeTexture(
    { ...pixels, data: own ? await narrowedInPieces(pixels.data, own) : pixels.data },
    { format, role: role ?? own?.role, alpha, alphaTest, flipY, worker, maxMemory, transfer: true },
  );
}

/** What a shader needs to draw a stream's endless surface from its maps. */
export async function decodeAtlas(bytes: Bytes, options: AtlasOptions = {}): Promise<Atlas> {
  known(options, "worker maxMemory");
  const request = requestOf(bytes, [], { maxMemory: options.maxMemory });
  const module = await (compiled ??= compile());
  return options.worker ? atlasInWorker({ module, request }) : runAtlas(module, request);
}

/** The number that the shader takes for a seed, as C's `txc_seed_key` gives it. */
export function seedKey(seed: Seed): number {
  const mixed = (value: number) => {
    const once = Math.imul(value ^ (value >>> 15), 0x2c1b3c6d);
    const twice = Math.imul(once ^ (once >>> 12), 0x297a2d39);
    return (twice ^ (twice >>> 15)) >>> 0;
  };
  const bits = seedOf(seed);
  return mixed(mixed(Number(bits >> 32n) + 0x9e3779b1) + Number(BigInt.asUintN(32, bits)));
}

/** Add a detail layer to a copy of the pixels that it was made for. An alpha is kept as it is. */
export async function addDetail(
  bytes: Bytes,
  base: Base,
  options: DetailOptions = {},
): Promise<Pixels> {
  known(options, "seed maxMemory");
  const [request, pixels] = [
    requestOf(bytes, [], { maxMemory: options.maxMemory }),
    pixelsOf(base),
  ];
  const seed = whole("seed", options.seed ?? 0, 0);
  runDetail(await (compiled ??= compile()), request, pixels, seed);
  return pixels;
}
