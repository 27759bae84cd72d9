/** Runs the C decoder on this thread, and keeps the instances that may serve again. */
import { type ChainRequest, writeChain } from "./chain.js";
import type { Parsed } from "./parsed.js";
import type { Request } from "./request.js";
import { type Bridge, type NamedPixels, Session } from "./session.js";
import type { Atlas, Info, Pixels } from "./types.js";

/** A memory cannot shrink, so an instance that has grown past this is not used again. */
const KEPT_MEMORY = 64 * 2 ** 20;
/** Open surfaces wait so long for their next window. Beside the last, they may hold so much. */
export const SURFACE_MILLISECONDS = 20_000;
const SURFACE_MEMORY = 128 * 2 ** 20;

let idle: Bridge | undefined;
/** The most recently used comes first. */
let surfaces: Session[] = [];
let surfaceTimer: ReturnType<typeof setTimeout> | undefined;

function takeBridge(module: WebAssembly.Module): Bridge {
  const bridge = idle ?? (new WebAssembly.Instance(module).exports as unknown as Bridge);
  idle = undefined; // An instance that throws is not used again.
  return bridge;
}

function withBridge<T>(module: WebAssembly.Module, use: (bridge: Bridge) => T): T {
  const bridge = takeBridge(module);
  const result = use(bridge);
  if (bridge.memory.buffer.byteLength <= KEPT_MEMORY) idle = bridge;
  return result;
}

function keepSurface(session: Session): void {
  let held = 0;
  surfaces = [session, ...surfaces.filter((other) => (held += other.size) <= SURFACE_MEMORY)];
  clearTimeout(surfaceTimer);
  surfaceTimer = setTimeout(() => (surfaces = []), SURFACE_MILLISECONDS);
  (surfaceTimer as { unref?: () => void }).unref?.(); // Node need not wait for it.
}

/** Opening a surface decodes the whole source, which its later windows are spared. */
function runSurface(module: WebAssembly.Module, request: Request): NamedPixels[] {
  const kept = surfaces.find((session) => session.serves(request));
  surfaces = surfaces.filter((session) => session !== kept);
  const session = kept ?? new Session(takeBridge(module), request.bytes, request.maxMemory);
  const maps = session.decode(request);
  if (request.surface !== "even" && session.serves(request)) keepSurface(session);
  return maps;
}

export function describe(module: WebAssembly.Module, bytes: Uint8Array): Info {
  return withBridge(module, (bridge) => new Session(bridge, bytes, Infinity).info);
}

/**
 * The window that a request covers, if it can be decoded in so many parts. It cannot if memory
 * would run short, or if a map is smaller than the material, whose rows would not divide alike.
 */
export function wholeWindow(
  module: WebAssembly.Module,
  request: Request,
  parts: number,
): [number, number, number, number] | undefined {
  return withBridge(module, (bridge) => {
    const session = new Session(bridge, request.bytes, request.maxMemory);
    const targets = session.targets(request);
    const { width, height } = session.info;
    const isWhole = targets.every(
      ({ source }) => source.width === width && source.height === height,
    );
    const copies = parts * bridge.memorySize();
    const size = targets.reduce((sum, target) => sum + target.size, copies);
    if (targets.length === 0 || !isWhole || size > request.maxMemory) return undefined;
    const [, x, y] = request.view;
    return [x, y, targets[0].shape.width, targets[0].shape.height];
  });
}

export function run(module: WebAssembly.Module, request: Request): NamedPixels[] {
  const { bytes, maxMemory, surface } = request;
  if (surface) return runSurface(module, request);
  return withBridge(module, (bridge) => new Session(bridge, bytes, maxMemory).decode(request));
}

/** Open a stream before all else, so that it lies at the same address in every instance. */
export function withParsed<T>(
  module: WebAssembly.Module,
  { bytes, maxMemory, view }: Request,
  parsed: Parsed | undefined,
  use: (session: Session) => T,
): T {
  if (parsed) idle = undefined;
  return withBridge(module, (bridge) => {
    const session = new Session(bridge, bytes, maxMemory);
    session.open(view[0], parsed);
    return use(session);
  });
}

export function runAtlas(module: WebAssembly.Module, { bytes, maxMemory }: Request): Atlas {
  return withBridge(module, (bridge) => new Session(bridge, bytes, maxMemory).atlas());
}

export function runChain(module: WebAssembly.Module, request: ChainRequest) {
  return withBridge(module, (bridge) => writeChain(bridge, request));
}

export function runDetail(
  module: WebAssembly.Module,
  request: Request,
  base: Pixels,
  seed: number,
): void {
  withBridge(module, (bridge) => {
    new Session(bridge, request.bytes, request.maxMemory).addDetail(base, seed);
  });
}
