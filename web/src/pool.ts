/** Web Workers, which start when there is work and end when there has been none for a while. */
import { type Band, Joining, split } from "./bands.js";
import { run, runAtlas, runChain, SURFACE_MILLISECONDS } from "./engine.js";
import { TexcodecError } from "./errors.js";
import type { NamedPixels } from "./session.js";
import type { Atlas } from "./types.js";
import type { Answer, BandsQuestion, ChainQuestion, Question } from "./worker.js";

/** The bundle of worker.ts, which the build fills in. */
declare const WORKER_SOURCE: string;

type AnyQuestion = Question | BandsQuestion | ChainQuestion;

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

/** Rejects when a worker's share of a decode is not needed any more. */
type Stop = Promise<never>;

/**
 * A worker's last answer, or undefined if it fails, as under a policy that forbids such workers.
 * Those before it go to `joining`.
 */
async function ask(question: AnyQuestion, joining?: Joining, stop?: Stop) {
  if (vacancies() > 0) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  const forSurface = typeof (question as Question).request.surface === "object";
  let worker: Worker | undefined;
  try {
    const asked = (worker = take(forSurface));
    const answer = await new Promise<Answer>((resolve, reject) => {
      asked.onmessage = ({ data }: MessageEvent<Answer>) =>
        "band" in data && data.band
          ? joining?.add(data.band, data.result as NamedPixels[])
          : resolve(data);
      asked.onerror = asked.onmessageerror = reject;
      stop?.catch(reject);
      const mayGive = "transfer" in question && (hasAnswered || joining);
      asked.postMessage(question, mayGive ? question.transfer : []);
    });
    hasAnswered = true;
    putBack(asked, forSurface);
    return answer;
  } catch {
    worker?.terminate();
    return undefined;
  } finally {
    const next = waiting.shift();
    if (next) next();
    else busy--;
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
  const answer = await ask(question);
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

/** The first worker parses the stream, and hands that straight to the others. */
async function inBands(question: Question, shares: Band[][]): Promise<NamedPixels[]> {
  const joining = new Joining(shares.flat());
  const channels = shares.slice(1).map(() => new MessageChannel());
  let giveUp: () => void;
  const stop = new Promise<never>((_, reject) => (giveUp = reject));
  stop.catch(() => undefined);
  const answers = await Promise.all(
    shares.map(async (bands, index) => {
      const transfer = index ? [channels[index - 1].port2] : channels.map(({ port1 }) => port1);
      const answer = await ask({ ...question, bands, isLeader: !index, transfer }, joining, stop);
      if (!answer || "code" in answer) giveUp(); // The others might wait for ever.
      return answer;
    }),
  );
  for (const answer of answers) {
    if (answer && "code" in answer) throw new TexcodecError(answer.code, answer.message);
  }
  return answers.every(Boolean) ? joining.whole() : run(question.module, question.request);
}

/** Share a decode among the workers that are free, or wait for one. Each stream first gets one. */
export async function runInWorkers(question: Question): Promise<NamedPixels[]> {
  if (typeof Worker === "undefined") return run(question.module, question.request);
  unplaced++;
  await Promise.resolve();
  const shares = split(question, Math.floor(vacancies() / unplaced--));
  return shares.length > 1 ? inBands(question, shares) : inWorker(question, run);
}
