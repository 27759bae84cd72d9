// Prints the least milliseconds of a full decode, parsing included, of all of a stream's maps.
//     node web/tools/benchmark.mjs STREAM [RUNS]
import fs from "node:fs";
import { decodeMaps } from "../dist/texcodec.js";

const [name, runs = "30"] = process.argv.slice(2);
try {
  if (!name || !(Number(runs) >= 1)) throw new Error("usage: benchmark.mjs STREAM [RUNS]");
  const bytes = fs.readFileSync(name);
  let least = Infinity;
  for (let run = 0; run < Number(runs); run++) {
    const start = performance.now();
    await decodeMaps(bytes);
    least = Math.min(least, performance.now() - start);
  }
  console.log(least.toFixed(1));
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
