/** What runs in each Web Worker. The build puts it into texcodec.js as a string. */
import type { Band } from "./bands.js";
import type { ChainRequest } from "./chain.js";
import { run, runAtlas, runChain, withParsed } from "./engine.js";
import { type ErrorCode, TexcodecError } from "./errors.js";
import type { Parsed } from "./parsed.js";
import type { Request } from "./request.js";
import type { NamedPixels } from "./session.js";
import type { Atlas } from "./types.js";

export interface Question {
  module: WebAssembly.Module;
  request: Request;
  /** Whether it asks for the atlas, and not for maps. */
  wantsAtlas?: boolean;
}

/** One worker's share of a decode. */
export interface BandsQuestion extends Question {
  bands: Band[];
  /** The leader parses the stream, and sends that to the others. */
  isLeader: boolean;
  /** The leader's ports to them, or another's to the leader. */
  transfer: MessagePort[];
}

export interface ChainQuestion {
  module: WebAssembly.Module;
  request: ChainRequest;
  /** The buffers that the worker may take. */
  transfer: ArrayBuffer[];
}

type Result = NamedPixels[] | Atlas | Uint8Array[];

/** One with a `band` is followed by more. */
export type Answer = { result: Result; band?: Band } | { code: ErrorCode; message: string };

function answer(work: () => Result, band?: Band): void {
  try {
    const result = work();
    const transfer = Array.isArray(result)
      ? result.map((each) => ("buffer" in each ? each : each[1].data).buffer)
      : [];
    postMessage({ result, band } satisfies Answer, { transfer });
  } catch (error) {
    if (!(error instanceof TexcodecError) || band) throw error;
    postMessage({ code: error.code, message: error.message } satisfies Answer);
  }
}

function answerBands(
  { module, request, bands, isLeader, transfer }: BandsQuestion,
  given?: Parsed,
) {
  answer(() =>
    withParsed(module, request, given, (session) => {
      const parsed = isLeader ? session.save() : undefined;
      transfer.forEach((port, index) => {
        if (parsed)
          port.postMessage(parsed, index + 1 < transfer.length ? [] : [parsed.data.buffer]);
        else port.close();
      });
      for (const view of bands) answer(() => session.decode({ ...request, view }), view);
      return [];
    }),
  );
}

const fail = (onmessageerror = () => {
  throw new Error("the request did not arrive");
});

onmessage = ({ data }: MessageEvent<Question | BandsQuestion | ChainQuestion>) => {
  if (!("transfer" in data)) {
    answer(() => (data.wantsAtlas ? runAtlas : run)(data.module, data.request));
  } else if (!("bands" in data)) {
    answer(() => runChain(data.module, data.request));
  } else if (data.isLeader) {
    answerBands(data);
  } else {
    data.transfer[0].onmessage = (event: MessageEvent<Parsed>) => answerBands(data, event.data);
    data.transfer[0].onmessageerror = fail;
  }
};
