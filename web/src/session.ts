/** Calls the C decoder for one stream, and lays out its buffers in WebAssembly's memory. */
import { TexcodecError } from "./errors.js";
import { Heap } from "./heap.js";
import { refuse } from "./numbers.js";
import { type Parsed, restoreParsed, saveParsed } from "./parsed.js";
import type { Request, SurfaceView } from "./request.js";
import type { Atlas, Info, MapInfo, Pixels, Role, SampleType } from "./types.js";

type Box = [x: bigint, y: bigint, width: number, height: number];

/** What bridge.c exports. Pointers are offsets into `memory`. */
export interface Bridge {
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
  open(bytes: number, size: number, halvings: number, memory: number): number;
  decoder(): number;
  setDecoder(decoder: number): void;
  endOfRun(at: number, ofZeros: number): number;
  scratchSize(): number;
  setTarget(slot: number, at: number, size: number, map: number, bits: number, rgba: number): void;
  decode(count: number, scratch: number, size: number): number;
  surfaceSize(halvings: number): number;
  openSurface(halvings: number, memory: number, size: number): number;
  setSurfaceView(seed: bigint, ...view: [...Box, tilesX: number, tilesY: number]): void;
  atlasFields(): number;
  writeAtlas(texels: number, size: number, scratch: number, scratchSize: number): number;
  addDetail(bytes: number, size: number, pixelStride: number, seed: number, memory: number): number;
  measureChain(width: number, height: number, ...settings: number[]): number;
  writeChain(pixels: number, out: number, memory: number): number;
  levelSize(level: number): number;
}

export type NamedPixels = [name: string, pixels: Pixels];

// These follow the enums of txc.h.
const ALL_CHANNELS = -1;
// prettier-ignore
export const ROLES: Role[] = [
  "colour", "normal", "height", "roughness", "gloss", "occlusion", "metalness", "specular",
  "opacity", "emission", "packed", "data",
];
const TYPES: SampleType[] = ["bool", "uint8", "uint16", "float16", "float32", "float64"];

/** Where the octave in which cuts are found stands among an atlas's numbers. */
const GUIDE_OCTAVE = 24;

/** One stream in an instance of the module. */
export class Session extends Heap {
  readonly info: Info;
  private readonly stream: [at: number, size: number];
  private isOpen = false;
  /** An open surface, and the bytes that it and its stream take. */
  private surface: { halvings: number; used: number } | undefined;

  constructor(
    c: Bridge,
    private readonly bytes: Uint8Array,
    maxMemory: number,
  ) {
    super(c, maxMemory);
    const at = this.allocate(bytes.length);
    new Uint8Array(c.memory.buffer).set(bytes, at);
    this.stream = [at, bytes.length];
    this.check(c.readInfo(...this.stream));
    this.info = this.readInfo();
  }

  /** Bytes of the instance. */
  get size(): number {
    return this.c.memory.buffer.byteLength;
  }

  /** Whether the surface that a request wants is open here. */
  serves({ bytes, view: [halvings], surface }: Request): boolean {
    return (
      this.surface?.halvings === halvings &&
      typeof surface === "object" &&
      bytes.length === this.bytes.length &&
      bytes.every((byte, at) => byte === this.bytes[at]) &&
      !this.isSource(surface, halvings)
    );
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
    this.maxMemory = request.maxMemory;
    const wanted = this.targets(this.aim(request));
    const [{ used }, wasOpen] = [this, this.isOpen];
    const targets = wanted.map((target, slot) => {
      const at = this.allocate(target.size);
      c.setTarget(slot, at, target.size, target.index, target.depth, Number(request.rgba));
      return { ...target, at };
    });
    if (targets.length === 0) return [];
    this.open(request.view[0]);
    const scratch = c.scratchSize();
    this.check(c.decode(targets.length, this.allocate(scratch), scratch));
    if (wasOpen) this.used = used;
    return targets.map(({ source: { name }, shape, depth, at, size }) => {
      const copy = c.memory.buffer.slice(at, at + size);
      return [name, { ...shape, data: depth === 8 ? new Uint8Array(copy) : new Uint16Array(copy) }];
    });
  }

  atlas(): Atlas {
    const { c } = this;
    this.open();
    const [status, width, height, even, numbersAt, levelledAt] = this.numbers(c.atlasFields());
    this.check(status);
    const numbers = new Int32Array(c.memory.buffer, numbersAt, 32).slice();
    this.openSurface(numbers[GUIDE_OCTAVE]); // A finer one would give the same, more slowly.
    const [size, scratch] = [2 * width * height, c.scratchSize()];
    const at = this.allocate(size);
    this.check(c.writeAtlas(at, size, this.allocate(scratch), scratch));
    const memory = new Uint8Array(c.memory.buffer);
    const levelled = Object.fromEntries(
      this.info.maps.map(({ name }, index) => [name, memory[levelledAt + index]]),
    );
    const data = memory.slice(at, at + size);
    return { width, height, data, numbers, even: Boolean(even), levelled };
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

  /** Parse as much of the stream as these halvings need, unless another instance has. */
  open(halvings = 0, parsed?: Parsed): void {
    const { c } = this;
    if (this.isOpen) return;
    const memory = this.allocate(c.memorySize());
    if (parsed) restoreParsed(c, parsed);
    else this.check(c.open(...this.stream, halvings, memory));
    this.isOpen = true;
  }

  save(): Parsed {
    return saveParsed(this.c);
  }

  /** Open the surface, or else free what its last window took. */
  private openSurface(halvings: number): void {
    if (!this.surface) {
      this.open();
      const [status, size] = this.numbers(this.c.surfaceSize(halvings));
      this.check(status);
      this.check(this.c.openSurface(halvings, this.allocate(size), size));
      this.surface = { halvings, used: this.used };
    }
    this.used = this.surface.used;
  }

  private halvedSize(halvings: number): number[] {
    const { width, height } = this.info;
    return [width, height].map((side) => Math.max(Math.round(side / 2 ** halvings), 1));
  }

  private isSource({ seed, size }: SurfaceView, halvings: number): boolean {
    return seed === 0n && size?.join() === this.halvedSize(halvings).join();
  }

  /** Open the surface and set its view, if a request needs that. Gives what is then left of it. */
  private aim(request: Request): Request {
    const { surface } = request;
    const [halvings] = request.view;
    if (!surface) return request;
    if (surface === "even") {
      this.openSurface(halvings);
      this.c.setSurfaceView(0n, 0n, 0n, 0, 0, 0, 0);
      return request;
    }
    const sides = this.halvedSize(halvings);
    const size = surface.size ?? (surface.window ? undefined : sides);
    const [tilesX, tilesY] = size?.map((side, axis) => side / sides[axis]) ?? [0, 0];
    const [right, bottom] = size ?? [0, 0];
    if (tilesX % 1 || tilesY % 1) {
      refuse(
        `the sides of ${right}x${bottom} are not whole multiples of ${sides.join("x")}; ` +
          "take a window of the endless plane, or use Python, which gives any size",
      );
    }
    const [x, y, width, height] = surface.window ?? [0n, 0n, right, bottom];
    if (size && (x < 0 || y < 0 || x > right - width || y > bottom - height)) {
      throw new TexcodecError("bad-view", `the window leaves the size of ${right}x${bottom}`);
    }
    if (this.isSource(surface, halvings)) {
      return { ...request, view: [halvings, Number(x), Number(y), width, height] };
    }
    this.openSurface(halvings);
    this.c.setSurfaceView(surface.seed, x, y, width, height, tilesX, tilesY);
    return request;
  }

  private readInfo(): Info {
    const [width, height, channels, bits, isMaterial, wrapsX, wrapsY, count, isDetail, endless] =
      this.numbers(this.c.streamFields());
    return {
      kind: isDetail ? "detail" : isMaterial ? "material" : "texture",
      width,
      height,
      channels,
      bits: bits as 8 | 16,
      wrapsX: Boolean(wrapsX),
      wrapsY: Boolean(wrapsY),
      endless: Boolean(endless),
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
}
