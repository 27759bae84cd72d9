/** What runs in each Web Worker. The build puts it into texcodec.js as a string. */
import type { ChainRequest } from "./chain.js";
import { run, runAtlas, runChain } from "./engine.js";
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

export interface ChainQuestion {
  module: WebAssembly.Module;
  request: ChainRequest;
  /** The buffers that the worker may take. */
  transfer: ArrayBuffer[];
}

export type Answer =
  { result: NamedPixels[] | Atlas | Uint8Array[] } | { code: ErrorCode; message: string };

onmessage = ({ data }: MessageEvent<Question | ChainQuestion>) => {
  try {
    const result =
      "transfer" in data
        ? runChain(data.module, data.request)
        : (data.wantsAtlas ? runAtlas : run)(data.module, data.request);
    const transfer = Array.isArray(result)
      ? result.map((each) => ("buffer" in each ? each : each[1].data).buffer)
      : [];
    postMessage({ result } satisfies Answer, { transfer });
  } catch (error) {
    if (!(error instanceof TexcodecError)) throw error;
    postMessage({ code: error.code, message: error.message } satisfies Answer);
  }
};
onmessageerror = () => {
  throw new Error("the request did not arrive");
};
