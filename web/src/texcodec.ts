/** Decodes textures, materials and detail layers of texcodec's format 3. */
import { describe, type NamedPixels, run, runDetail } from "./engine.js";
import { TexcodecError } from "./errors.js";
import { runInWorkers } from "./pool.js";
import { copyOf, pixelsOf, type Request, requestOf, whole } from "./request.js";
import type {
  Base,
  Bytes,
  DecodeMapsOptions,
  DecodeOptions,
  DetailOptions,
  Info,
  Options,
  Pixels,
} from "./types.js";

export { type ErrorCode, TexcodecError } from "./errors.js";
export type * from "./types.js";

/** The WebAssembly as base64 of gzip, which the build fills in. Plain base64 compresses badly. */
declare const WASM: string;

let compiled: Promise<WebAssembly.Module> | undefined;

async function compile(): Promise<WebAssembly.Module> {
  try {
    const text = atob(WASM);
    const packed = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
    return await WebAssembly.compile(await new Response(stream).arrayBuffer());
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

/** Check a stream's checksum and describe it, without decoding it. */
export async function info(bytes: Bytes): Promise<Info> {
  const copy = copyOf(bytes);
  return describe(await (compiled ??= compile()), copy);
}

/** Decode a texture, or one map of a material. */
export async function decode(bytes: Bytes, options: DecodeOptions = {}): Promise<Pixels> {
  const [[, pixels]] = await decoded(bytes, [options.map ?? null], options);
  return pixels;
}

/** Decode a material's maps, by name. They are grown together, in little more time than one. */
export async function decodeMaps(
  bytes: Bytes,
  options: DecodeMapsOptions = {},
): Promise<Record<string, Pixels>> {
  const { maps } = options;
  if (maps !== undefined && !Array.isArray(maps)) {
    throw new TexcodecError("bad-argument", "maps must be an array of names");
  }
  return Object.fromEntries(await decoded(bytes, maps && [...new Set<string>(maps)], options));
}

/** Add a detail layer to a copy of the pixels that it was made for. An alpha is kept as it is. */
export async function addDetail(
  bytes: Bytes,
  base: Base,
  options: DetailOptions = {},
): Promise<Pixels> {
  const [request, pixels] = [requestOf(bytes, [], options), pixelsOf(base)];
  const seed = whole("seed", options.seed ?? 0, 0);
  runDetail(await (compiled ??= compile()), request, pixels, seed);
  return pixels;
}
