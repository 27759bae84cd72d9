/** Runs the C decoder on this thread, and lays out its buffers in WebAssembly's memory. */
import { type ErrorCode, TexcodecError } from "./errors.js";
import type { Request } from "./request.js";
import type { Info, MapInfo, Pixels, Role, SampleType } from "./types.js";

/** What bridge.c exports. Pointers are offsets into `memory`. */
interface Bridge {
  memory: WebAssembly.Memory;
  __heap_base: WebAssembly.Global;
  message(status: number): number;
  readInfo(bytes: number, size: number): number;
  streamFields(): number;
  mapFields(index: number): number;
  mapName(index: number): number;
  memorySize(): number;
  setView(halvings: number, x: number, y: number, width: number, height: number): void;
  measure(map: number): number;
  open(bytes: number, size: number, memory: number): number;
  scratchSize(): number;
  setTarget(slot: number, at: number, size: number, map: number, bits: number, rgba: number): void;
  decode(count: number, scratch: number, size: number): number;
  addDetail(bytes: number, size: number, pixelStride: number, seed: number, memory: number): number;
}

export type NamedPixels = [name: string, pixels: Pixels];

// These follow the enums of txc.h.
const ALL_CHANNELS = -1;
// prettier-ignore
const ROLES: Role[] = [
  "colour", "normal", "height", "roughness", "gloss", "occlusion", "metalness", "specular",
  "opacity", "emission", "packed", "data",
];
const TYPES: SampleType[] = ["bool", "uint8", "uint16", "float16", "float32", "float64"];
const CODES: Partial<Record<number, ErrorCode>> = {
  1: "not-a-stream",
  2: "newer-format",
  3: "other-model",
  4: "damaged",
  5: "too-large",
  7: "bad-view",
  8: "bad-map",
  11: "wrong-call",
};

/** Bytes by which a WebAssembly memory grows. */
const PAGE = 65536;
/** Bytes of a cache line. */
const ALIGNMENT = 64;
/** A memory cannot shrink, so an instance that has grown past this is not used again. */
const KEPT_MEMORY = 64 * 2 ** 20;

let idle: Bridge | undefined;

/** One stream in an instance of the module. */
class Session {
  readonly info: Info;
  private readonly stream: [at: number, size: number];
  private used = 0;

  constructor(
    private readonly c: Bridge,
    bytes: Uint8Array,
    private readonly maxMemory: number,
  ) {
    const at = this.allocate(bytes.length);
    new Uint8Array(c.memory.buffer).set(bytes, at);
    this.stream = [at, bytes.length];
    this.check(c.readInfo(...this.stream));
    this.info = this.readInfo();
  }

  /** Set the view, and say what each map of it will be. */
  targets({ maps, view, bits, rgba }: Request) {
    const { c, info } = this;
    c.setView(...view);
    return (maps ?? [...info.maps.keys()]).map((map) => {
      const index = map === null ? ALL_CHANNELS : this.indexOf(map);
      const source = index === ALL_CHANNELS ? { ...info, name: "" } : info.maps[index];
      if (rgba && source.channels > 4) {
        const message = `${source.channels} channels do not fit in RGBA; name a map`;
        throw new TexcodecError("bad-argument", message);
      }
      const [status, width, height] = this.numbers(c.measure(index));
      this.check(status);
      const channels = rgba ? 4 : source.channels;
      const depth = bits ?? source.bits;
      const size = (width * height * channels * depth) / 8;
      return { source, index, shape: { width, height, channels }, depth, size };
    });
  }

  decode(request: Request): NamedPixels[] {
    const { c } = this;
    const targets = this.targets(request).map((target, slot) => {
      const at = this.allocate(target.size);
      c.setTarget(slot, at, target.size, target.index, target.depth, Number(request.rgba));
      return { ...target, at };
    });
    if (targets.length === 0) return [];
    this.check(c.open(...this.stream, this.allocate(c.memorySize())));
    const scratch = c.scratchSize();
    this.check(c.decode(targets.length, this.allocate(scratch), scratch));
    return targets.map(({ source: { name }, shape, depth, at, size }) => {
      const copy = c.memory.buffer.slice(at, at + size);
      return [name, { ...shape, data: depth === 8 ? new Uint8Array(copy) : new Uint16Array(copy) }];
    });
  }

  /** Add this detail layer to `base`, in place. */
  addDetail(base: Pixels, seed: number): void {
    const { c, info } = this;
    const { data } = base;
    const colours = base.channels > 2 ? 3 : 1;
    const described = (size: Info | Pixels, channels: number) =>
      `${size.width}x${size.height} in ${channels > 1 ? "colour" : "grey"}`;
    const [actual, wanted] = [described(base, colours), described(info, info.channels)];
    if (info.kind === "detail" && actual !== wanted) {
      throw new TexcodecError(
        "bad-argument",
        `the base is ${actual}, and the detail layer was made for ${wanted}`,
      );
    }
    const [bytes, sample] = [new Uint8Array(data.buffer), data.BYTES_PER_ELEMENT];
    const [at, memory] = [this.allocate(bytes.length), this.allocate(c.memorySize())];
    const pixels = new Uint8Array(c.memory.buffer, at, bytes.length);
    pixels.set(bytes);
    c.setTarget(0, at, bytes.length, 0, 8 * sample, 0);
    this.check(c.addDetail(...this.stream, base.channels * sample, seed, memory));
    bytes.set(pixels);
  }

  private readInfo(): Info {
    const [width, height, channels, bits, isMaterial, wrapsX, wrapsY, count, isDetail] =
      this.numbers(this.c.streamFields());
    return {
      kind: isDetail ? "detail" : isMaterial ? "material" : "texture",
      width,
      height,
      channels,
      bits: bits as 8 | 16,
      wrapsX: Boolean(wrapsX),
      wrapsY: Boolean(wrapsY),
      maps: Array.from({ length: count }, (_, index) => this.readMap(index)),
    };
  }

  private readMap(index: number): MapInfo {
    const [width, height, channels, bits, type, role, least, largest, linear] = this.numbers(
      this.c.mapFields(index),
    );
    return {
      name: this.text(this.c.mapName(index)),
      role: ROLES[role],
      width,
      height,
      channels,
      bits: bits as 8 | 16,
      type: TYPES[type],
      span: [least, largest],
      linear: linear === 1,
    };
  }

  private indexOf(map: string | number): number {
    const names = this.info.maps.map(({ name }) => name);
    const index = names.findIndex((name, at) => name === map || at === map);
    if (index >= 0) return index;
    const held =
      this.info.kind === "texture" ? "it is a single texture" : `its maps are ${names.join(", ")}`;
    throw new TexcodecError("bad-map", `the stream has no map ${JSON.stringify(map)}; ${held}`);
  }

  private allocate(size: number): number {
    const { memory, __heap_base: base } = this.c;
    const at = Math.ceil(((base.value as number) + this.used) / ALIGNMENT) * ALIGNMENT;
    this.used = at + size - (base.value as number);
    const tooLarge = (limit: string, remedy = "") =>
      new TexcodecError(
        "too-large",
        `this needs ${this.used} bytes or more, which is past ${limit}; ` +
          `decode a halving or a window${remedy}`,
      );
    if (this.used > this.maxMemory) throw tooLarge("maxMemory", ", or raise that");
    const missing = at + size - memory.buffer.byteLength;
    try {
      if (missing > 0) memory.grow(Math.ceil(missing / PAGE));
    } catch {
      throw tooLarge("what WebAssembly can have here");
    }
    return at;
  }

  private check(status: number): void {
    if (status) {
      throw new TexcodecError(CODES[status] ?? "bad-argument", this.text(this.c.message(status)));
    }
  }

  private numbers(at: number): number[] {
    return [...new Float64Array(this.c.memory.buffer, at, 9)];
  }

  private text(at: number): string {
    const bytes = new Uint8Array(this.c.memory.buffer, at);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }
}

function withBridge<T>(module: WebAssembly.Module, use: (bridge: Bridge) => T): T {
  const bridge = idle ?? (new WebAssembly.Instance(module).exports as unknown as Bridge);
  idle = undefined; // An instance that throws is not used again.
  const result = use(bridge);
  if (bridge.memory.buffer.byteLength <= KEPT_MEMORY) idle = bridge;
  return result;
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
  const { bytes, maxMemory } = request;
  return withBridge(module, (bridge) => new Session(bridge, bytes, maxMemory).decode(request));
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
