// For each [file, options] in the JSON on standard input, prints what the module gives,
// or its error. Options with `all` go to decodeMaps, with `info` to info, with `atlas` to
// decodeAtlas, with a `base` to addDetail, and with a `chain` to decodeTexture. A string such as
// "5n" is a bigint.
import fs from "node:fs";
import { text } from "node:stream/consumers";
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

/** @param {import("texcodec").Pixels} pixels */
function summary({ width, height, channels, data }) {
  return {
    shape: [height, width, channels],
    bytes: data.BYTES_PER_ELEMENT,
    base64: Buffer.from(data.buffer).toString("base64"),
  };
}

/** @param {string} file @param {Options} given */
async function answer(file, { all, info: wantsInfo, atlas, chain, base, ...options }) {
  // A view into the middle of a buffer, as Node's small Buffers are.
  const bytes = Buffer.concat([Buffer.of(0), fs.readFileSync(file), Buffer.of(0)]).subarray(1, -1);
  try {
    if (wantsInfo) return await info(bytes);
    if (atlas) {
      const { data, numbers, ...rest } = await decodeAtlas(bytes, options);
      return { ...rest, bytes: data.length, numbers: [...numbers] };
    }
    if (chain) {
      const { levels, ...rest } = await decodeTexture(bytes, options);
      return { ...rest, levels: levels.map((level) => Buffer.from(level).toString("base64")) };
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

/** @type {unknown} */
const given = JSON.parse(await text(process.stdin), (_, /** @type {unknown} */ value) =>
  typeof value === "string" && /^-?\d+n$/.test(value) ? BigInt(value.slice(0, -1)) : value,
);
const calls = /** @type {[string, Options][]} */ (given);
console.log(JSON.stringify(await Promise.all(calls.map((call) => answer(...call)))));
