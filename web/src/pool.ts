/** Web Workers, which start when there is work and end when there has been none for a while. */
import { join, split } from "./bands.js";
import { type NamedPixels, run } from "./engine.js";
import { TexcodecError } from "./errors.js";
import type { Answer, Question } from "./worker.js";

/** The bundle of worker.ts, which the build fills in. */
declare const WORKER_SOURCE: string;

/** Each holds a decode's memory, and the page needs cores too. */
const MOST_WORKERS = 4;
const IDLE_MILLISECONDS = 2000;

const idle = new Map<Worker, ReturnType<typeof setTimeout>>();
const waiting: (() => void)[] = [];
let busy = 0;
let address: string | undefined;

function take(): Worker {
  for (const [worker, timer] of idle) {
    clearTimeout(timer);
    idle.delete(worker);
    return worker;
  }
  address ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));
  return new Worker(address, { name: "texcodec" });
}

function putBack(worker: Worker): void {
  const end = () => {
    idle.delete(worker);
    worker.terminate();
  };
  idle.set(worker, setTimeout(end, IDLE_MILLISECONDS));
}

/** A worker's answer, or undefined if it fails, as under a policy that forbids such workers. */
async function ask(question: Question): Promise<Answer | undefined> {
  let worker: Worker | undefined;
  try {
    const asked = (worker = take());
    const { data } = await new Promise<MessageEvent<Answer>>((resolve, reject) => {
      asked.onmessage = resolve;
      asked.onerror = asked.onmessageerror = reject;
      asked.postMessage(question);
    });
    putBack(asked);
    return data;
  } catch {
    worker?.terminate();
    return undefined;
  }
}

function vacancies(): number {
  return Math.min(navigator.hardwareConcurrency || 1, MOST_WORKERS) - busy;
}

async function runInWorker(question: Question): Promise<NamedPixels[]> {
  if (vacancies() > 0) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  const answer = await ask(question);
  const next = waiting.shift();
  if (next) next();
  else busy--;
  if (!answer) return run(question.module, question.request);
  if ("code" in answer) throw new TexcodecError(answer.code, answer.message);
  return answer.maps;
}

/** Share a decode among the workers that are free, or wait for one. */
export async function runInWorkers(question: Question): Promise<NamedPixels[]> {
  if (typeof Worker === "undefined") return run(question.module, question.request);
  const bands = split(question, vacancies());
  return join(await Promise.all(bands.map((request) => runInWorker({ ...question, request }))));
}
