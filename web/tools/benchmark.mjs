// Prints the least milliseconds of a full decode, parsing included, of all of a stream's maps.
// With a FORMAT, it times the mip chain of the first map instead, after its decode.
//     node web/tools/benchmark.mjs STREAM [RUNS [FORMAT]]
import fs from "node:fs";
import { decode, decodeMaps, makeTexture } from "../dist/texcodec.js";

const [name, runs = "30", format] = process.argv.slice(2);
try {
  if (!name || !(Number(runs) >= 1)) throw new Error("usage: benchmark.mjs STREAM [RUNS [FORMAT]]");
  const bytes = fs.readFileSync(name);
  const pixels = format && (await decode(bytes, { map: 0, bits: 8, rgba: true }));
  const options = /** @type {import("texcodec").MakeTextureOptions} */ ({ format, transfer: true });
  let least = Infinity;
  for (let run = 0; run < Number(runs); run++) {
    const start = performance.now();
    await (pixels ? makeTexture(pixels, options) : decodeMaps(bytes));
    least = Math.min(least, performance.now() - start);
  }
  console.log(least.toFixed(1));
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
