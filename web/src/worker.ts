/** What runs in each Web Worker. The build puts it into texcodec.js as a string. */
import { run, runAtlas } from "./engine.js";
import { type ErrorCode, TexcodecError } from "./errors.js";
import type { Request } from "./request.js";
import type { NamedPixels } from "./session.js";
import type { Atlas } from "./types.js";

export interface Question {
  module: WebAssembly.Module;
  request: Request;
  /** Whether it asks for the atlas, and not for maps. */
  wantsAtlas?: boolean;
}

export type Answer = { result: NamedPixels[] | Atlas } | { code: ErrorCode; message: string };

onmessage = ({ data }: MessageEvent<Question>) => {
  try {
    const result = (data.wantsAtlas ? runAtlas : run)(data.module, data.request);
    const transfer = Array.isArray(result) ? result.map(([, pixels]) => pixels.data.buffer) : [];
    postMessage({ result } satisfies Answer, { transfer });
  } catch (error) {
    if (!(error instanceof TexcodecError)) throw error;
    postMessage({ code: error.code, message: error.message } satisfies Answer);
  }
};
onmessageerror = () => {
  throw new Error("the request did not arrive");
};
