// What the module gives for a stream and options, or its error, in Node or in a browser. Options
// with `all` go to decodeMaps, with `info` to info, with `atlas` to decodeAtlas, with a `base` to
// addDetail, and with a `chain` to decodeTexture. A string such as "5n" is a bigint.
import {
  addDetail,
  decode,
  decodeAtlas,
  decodeMaps,
  decodeTexture,
  info,
  TexcodecError,
} from "texcodec";

/** @typedef {import("texcodec").DecodeOptions & Choice} Options */
/** @typedef {{ all?: boolean, info?: boolean, atlas?: boolean, chain?: boolean, base?: Samples, seed?: number }} Choice */
/** @typedef {{ width: number, height: number, samples: number[] }} Samples */

/** @param {Uint8Array} bytes */
function base64(bytes) {
  let text = "";
  for (let at = 0; at < bytes.length; at += 4096) {
    text += String.fromCharCode(...bytes.subarray(at, at + 4096));
  }
  return btoa(text);
}

/** @param {import("texcodec").Pixels} pixels */
function summary({ width, height, channels, data }) {
  return {
    shape: [height, width, channels],
    bytes: data.BYTES_PER_ELEMENT,
    base64: base64(new Uint8Array(data.buffer)),
  };
}

/** @param {Uint8Array} file @param {Options} given */
async function answer(file, { all, info: wantsInfo, atlas, chain, base, ...options }) {
  // A view into the middle of a buffer, as Node's small Buffers are.
  const bytes = Uint8Array.from([0, ...file, 0]).subarray(1, -1);
  try {
    if (wantsInfo) return await info(bytes);
    if (atlas) {
      const { data, numbers, ...rest } = await decodeAtlas(bytes, options);
      return { ...rest, bytes: data.length, numbers: [...numbers] };
    }
    if (chain) {
      const { levels, ...rest } = await decodeTexture(bytes, options);
      return { ...rest, levels: levels.map(base64) };
    }
    if (base) {
      const { bits, ...rest } = options;
      const data = (bits === 16 ? Uint16Array : Uint8ClampedArray).from(base.samples);
      return summary(await addDetail(bytes, { ...base, data }, rest));
    }
    if (!all) return summary(await decode(bytes, options));
    const maps = Object.entries(await decodeMaps(bytes, options));
    return Object.fromEntries(maps.map(([name, pixels]) => [name, summary(pixels)]));
  } catch (error) {
    if (!(error instanceof TexcodecError)) throw error;
    return { code: error.code, message: error.message };
  }
}

/**
 * From the JSON of a list of [file, options], that of their answers.
 * @param {string} json @param {(file: string) => Promise<Uint8Array>} read
 */
export async function answers(json, read) {
  /** @type {unknown} */
  const given = JSON.parse(json, (_, /** @type {unknown} */ value) =>
    typeof value === "string" && /^-?\d+n$/.test(value) ? BigInt(value.slice(0, -1)) : value,
  );
  const calls = /** @type {[string, Options][]} */ (given);
  const all = calls.map(async ([file, options]) => answer(await read(file), options));
  return JSON.stringify(await Promise.all(all));
}
