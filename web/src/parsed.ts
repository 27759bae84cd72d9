/** A parsed stream on its way from one worker's memory to another's. Most of it is zeros. */
import type { Bridge } from "./session.js";

export interface Parsed {
  /** The address of C's decoder. Each instance lays a stream out alike, so its pointers hold. */
  decoder: number;
  /** The start and the end of each run of memory that is not zero. */
  runs: Uint32Array;
  /** Those runs, one after another. */
  data: Uint8Array<ArrayBuffer>;
}

/** A copy of the stream that is open in an instance. */
export function saveParsed(c: Bridge): Parsed {
  const [decoder, memory] = [c.decoder(), new Uint8Array(c.memory.buffer)];
  const runs: number[] = [];
  let size = 0;
  for (let start = decoder, end; (end = c.endOfRun(start, 0)) > start; start = c.endOfRun(end, 1)) {
    runs.push(start, end);
    size += end - start;
  }
  const data = new Uint8Array(size);
  for (let k = 0, at = 0; k < runs.length; at += runs[k + 1] - runs[k], k += 2) {
    data.set(memory.subarray(runs[k], runs[k + 1]), at);
  }
  return { decoder, runs: new Uint32Array(runs), data };
}

/** Open it in an instance that is new, and so holds only zeros there. */
export function restoreParsed(c: Bridge, { decoder, runs, data }: Parsed): void {
  const memory = new Uint8Array(c.memory.buffer);
  for (let k = 0, at = 0; k < runs.length; k += 2) {
    memory.set(data.subarray(at, (at += runs[k + 1] - runs[k])), runs[k]);
  }
  c.setDecoder(decoder);
}
