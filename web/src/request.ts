/** A caller's arguments, checked and made into plain data that can be sent to a worker. */
import { TexcodecError } from "./errors.js";
import type { Base, Bytes, Options, Pixels } from "./types.js";

export interface Request {
  bytes: Uint8Array;
  /** Names or indices, with null for all channels side by side. Undefined is every map. */
  maps: (string | number | null)[] | undefined;
  /** The fields of `txc_view`. */
  view: [halvings: number, x: number, y: number, width: number, height: number];
  bits: 8 | 16 | undefined;
  rgba: boolean;
  maxMemory: number;
}

const DEFAULT_MEMORY = 2 ** 30;
/** A larger number would wrap around on its way into WebAssembly. */
const LARGEST = 2 ** 31 - 1;

function refuse(message: string): never {
  throw new TexcodecError("bad-argument", message);
}

export function whole(name: string, value: unknown, least: number): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > LARGEST) {
    refuse(`${name} must be a whole number from ${least} to ${LARGEST}, not ${String(value)}`);
  }
  return value;
}

/** A copy, so that the caller may reuse its buffer while the decode waits for its turn. */
export function copyOf(bytes: Bytes): Uint8Array {
  if (ArrayBuffer.isView(bytes)) {
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength).slice();
  }
  // Unlike instanceof, this knows the buffers of other frames too.
  if (!Object.prototype.toString.call(bytes).endsWith("ArrayBuffer]")) {
    refuse("a stream is a Uint8Array or an ArrayBuffer; read or fetch the file first");
  }
  return new Uint8Array(bytes).slice();
}

/** A copy of a host codec's pixels. */
export function pixelsOf(base: Base | undefined): Pixels {
  const { width = 0, height = 0, data } = base ?? {};
  const channels = (data?.length ?? 0) / width / height;
  const type = /Uint(8|16)/.exec(Object.prototype.toString.call(data))?.[1];
  if (!data || !type || ![1, 2, 3, 4].includes(channels)) {
    refuse("a base is { width, height, data }, with 1 to 4 samples of 8 or 16 bits to a pixel");
  }
  return {
    width,
    height,
    channels,
    data: type === "8" ? new Uint8Array(data) : new Uint16Array(data),
  };
}

function boxOf(window: Options["window"]): [number, number, number, number] {
  if (window == null) return [0, 0, 0, 0];
  if (typeof window !== "object" || ("length" in window && (window.length as number) !== 4)) {
    refuse("a window is [x, y, width, height]");
  }
  const [x, y, width, height] =
    "length" in window ? window : [window.x, window.y, window.width, window.height];
  return [
    whole("a window's x", x, 0),
    whole("a window's y", y, 0),
    whole("a window's width", width, 1),
    whole("a window's height", height, 1),
  ];
}

export function requestOf(bytes: Bytes, maps: Request["maps"], options: Options): Request {
  const { bits, maxMemory = DEFAULT_MEMORY } = options;
  if (![undefined, 8, 16].includes(bits)) refuse(`bits must be 8 or 16, not ${String(bits)}`);
  if (!(maxMemory > 0)) refuse(`maxMemory must be a number of bytes, not ${maxMemory}`);
  return {
    bytes: copyOf(bytes),
    maps,
    view: [whole("halvings", options.halvings ?? 0, 0), ...boxOf(options.window)],
    bits,
    rgba: Boolean(options.rgba),
    maxMemory,
  };
}
