/** Web Workers, which start when there is work and end when there has been none for a while. */
import { join, split } from "./bands.js";
import { run, runAtlas, runChain, SURFACE_MILLISECONDS } from "./engine.js";
import { TexcodecError } from "./errors.js";
import type { NamedPixels } from "./session.js";
import type { Atlas } from "./types.js";
import type { Answer, ChainQuestion, Question } from "./worker.js";

/** The bundle of worker.ts, which the build fills in. */
declare const WORKER_SOURCE: string;

/** Each holds a decode's memory, and the page needs cores too. */
const MOST_WORKERS = 4;
const IDLE_MILLISECONDS = 2000;

const idle = new Map<Worker, ReturnType<typeof setTimeout>>();
/** The workers that have opened a surface, which they keep for its next windows. */
const keepers = new WeakSet<Worker>();
const waiting: (() => void)[] = [];
let busy = 0;
/** The decodes that were asked for together, and have yet to be given workers. */
let unplaced = 0;
let address: string | undefined;
/** Until a worker has answered, this thread may still need the buffers of a question. */
let hasAnswered = false;

/** The worker that was last used, and for a surface the last that keeps one. */
function take(forSurface: boolean): Worker {
  const workers = [...idle.keys()].reverse();
  const worker = workers.find((each) => keepers.has(each) === forSurface) ?? workers.at(0);
  if (worker) {
    clearTimeout(idle.get(worker));
    idle.delete(worker);
    return worker;
  }
  address ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));
  const started = new Worker(address, { name: "texcodec" });
  started.onerror = () => idle.delete(started); // It failed before it was asked anything.
  return started;
}

function putBack(worker: Worker, forSurface: boolean, wait = IDLE_MILLISECONDS): void {
  if (forSurface) keepers.add(worker);
  const end = () => {
    idle.delete(worker);
    worker.terminate();
  };
  idle.set(worker, setTimeout(end, keepers.has(worker) ? SURFACE_MILLISECONDS : wait));
}

/** A worker's answer, or undefined if it fails, as under a policy that forbids such workers. */
async function ask(question: Question | ChainQuestion): Promise<Answer | undefined> {
  const forSurface = typeof (question as Question).request.surface === "object";
  let worker: Worker | undefined;
  try {
    const asked = (worker = take(forSurface));
    const { data } = await new Promise<MessageEvent<Answer>>((resolve, reject) => {
      asked.onmessage = resolve;
      asked.onerror = asked.onmessageerror = reject;
      asked.postMessage(question, hasAnswered && "transfer" in question ? question.transfer : []);
    });
    hasAnswered = true;
    putBack(asked, forSurface);
    return data;
  } catch {
    worker?.terminate();
    return undefined;
  }
}

function vacancies(): number {
  return Math.min(navigator.hardwareConcurrency || 1, MOST_WORKERS) - busy;
}

/** A worker's answer to a question, or else that of `here` on this thread. */
async function inWorker<Q extends Question | ChainQuestion, T>(
  question: Q,
  here: (module: Q["module"], request: Q["request"]) => T,
): Promise<T> {
  if (typeof Worker === "undefined") return here(question.module, question.request);
  if (vacancies() > 0) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  const answer = await ask(question);
  const next = waiting.shift();
  if (next) next();
  else busy--;
  if (!answer) return here(question.module, question.request);
  if ("code" in answer) throw new TexcodecError(answer.code, answer.message);
  return answer.result as T;
}

export function atlasInWorker(question: Question): Promise<Atlas> {
  return inWorker({ ...question, wantsAtlas: true }, runAtlas);
}

export const chainInWorker = (question: ChainQuestion) => inWorker(question, runChain);

/** Have a worker running by the time that it is needed. */
export function startWorker(): void {
  try {
    if (busy === 0) putBack(take(false), false, SURFACE_MILLISECONDS);
  } catch {
    // Where none can start, the calling thread will decode.
  }
}

/**
 * Share a decode among the workers that are free, or wait for one. Each of them parses the stream,
 * which is sooner done than handing it over parsed. So streams get workers of their own first.
 */
export async function runInWorkers(question: Question): Promise<NamedPixels[]> {
  if (typeof Worker === "undefined") return run(question.module, question.request);
  unplaced++;
  await Promise.resolve();
  const bands = split(question, Math.floor(vacancies() / unplaced--));
  return join(await Promise.all(bands.map((request) => inWorker({ ...question, request }, run))));
}
