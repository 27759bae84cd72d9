/** What runs in each Web Worker. The build puts it into texcodec.js as a string. */
import { type NamedPixels, run } from "./engine.js";
import { type ErrorCode, TexcodecError } from "./errors.js";
import type { Request } from "./request.js";

export interface Question {
  module: WebAssembly.Module;
  request: Request;
}

export type Answer = { maps: NamedPixels[] } | { code: ErrorCode; message: string };

onmessage = ({ data }: MessageEvent<Question>) => {
  try {
    const maps = run(data.module, data.request);
    const transfer = maps.map(([, pixels]) => pixels.data.buffer);
    postMessage({ maps } satisfies Answer, { transfer });
  } catch (error) {
    if (!(error instanceof TexcodecError)) throw error;
    postMessage({ code: error.code, message: error.message } satisfies Answer);
  }
};
onmessageerror = () => {
  throw new Error("the request did not arrive");
};
