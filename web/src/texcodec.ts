/** Decodes textures and materials of texcodec's `filters` model. */
import { describe, type NamedPixels, run } from "./engine.js";
import { TexcodecError } from "./errors.js";
import { runInWorkers } from "./pool.js";
import { copyOf, type Request, requestOf } from "./request.js";
import type { Bytes, DecodeMapsOptions, DecodeOptions, Info, Options, Pixels } from "./types.js";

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
