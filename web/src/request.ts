/** A caller's arguments, checked and made into plain data that can be sent to a worker. */
import type { ChainRequest } from "./chain.js";
import { integer, refuse, seedOf, whole } from "./numbers.js";
import { ROLES } from "./session.js";
import type { Base, Bytes, ChainOptions, Options, Pixels } from "./types.js";

/** A part of the endless plane, or of a new tile. */
export interface SurfaceView {
  seed: bigint;
  /** Of the tile. With no window either, it is the source's. */
  size: [width: number, height: number] | undefined;
  window: [x: bigint, y: bigint, width: number, height: number] | undefined;
}

export interface Request {
  bytes: Uint8Array;
  /** Names or indices, with null for all channels side by side. Undefined is every map. */
  maps: (string | number | null)[] | undefined;
  /** The fields of `txc_view`. */
  view: [halvings: number, x: number, y: number, width: number, height: number];
  /** If there is one, it stands in place of the window of `view`. */
  surface: SurfaceView | "even" | undefined;
  bits: 8 | 16 | undefined;
  rgba: boolean;
  maxMemory: number;
}

const DEFAULT_MEMORY = 2 ** 30;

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

/** A copy of a caller's pixels, unless it gives them away. */
export function pixelsOf(base: Base | undefined, isGiven?: boolean): Pixels {
  const { width = 0, height = 0, data } = base ?? {};
  const channels = (data?.length ?? 0) / width / height;
  const type = /Uint(8|16)/.exec(Object.prototype.toString.call(data))?.[1];
  if (!data || !type || ![1, 2, 3, 4].includes(channels)) {
    refuse(
      "an image or a base is { width, height, data }, with 1 to 4 samples of 8 or 16 bits to a pixel",
    );
  }
  return {
    width,
    height,
    channels,
    data: isGiven ? (data as Pixels["data"]) : new (type === "8" ? Uint8Array : Uint16Array)(data),
  };
}

/** The values of an option that is a list, or an object with these fields. */
function fieldsOf(name: string, value: unknown, fields: string[]): unknown[] {
  if (
    typeof value !== "object" ||
    !value ||
    ("length" in value && value.length !== fields.length)
  ) {
    refuse(`a ${name} is [${fields.join(", ")}]`);
  }
  const values = value as Record<string, unknown>;
  return fields.map((field, at) => values["length" in value ? at : field]);
}

function boxOf<T>(
  window: Options["window"],
  coordinate: (name: string, value: unknown) => T,
): [T, T, number, number] | undefined {
  if (window == null) return undefined;
  const [x, y, width, height] = fieldsOf("window", window, ["x", "y", "width", "height"]);
  return [
    coordinate("a window's x", x),
    coordinate("a window's y", y),
    whole("a window's width", width, 1),
    whole("a window's height", height, 1),
  ];
}

function surfaceOf({ seed, size, window, even }: Options): Request["surface"] {
  if (even && (seed ?? size ?? window) != null) refuse("even takes no seed, size or window");
  if (even) return "even";
  if (seed == null && size == null) return undefined;
  const sides = size == null ? undefined : fieldsOf("size", size, ["width", "height"]);
  const view: SurfaceView = {
    seed: seedOf(seed ?? 0),
    size: sides && [whole("a size's width", sides[0], 1), whole("a size's height", sides[1], 1)],
    window: boxOf(window, (name, value) => integer(name, value, 63)),
  };
  return view.seed || view.size || view.window ? view : undefined;
}

function memoryOf({ maxMemory = DEFAULT_MEMORY }: Options): number {
  if (!(maxMemory > 0)) refuse(`maxMemory must be a number of bytes, not ${maxMemory}`);
  return maxMemory;
}

/** An option's place among its values, of which the first is its default. */
function choiceOf(name: string, values: string[], value = values[0]): number {
  if (!values.includes(value)) refuse(`${name} must be one of ${values.join(", ")}, not ${value}`);
  return values.indexOf(value);
}

export function chainRequestOf(options: ChainOptions): Omit<ChainRequest, "pixels"> {
  const { format, role, alpha, alphaTest: test, flipY } = options;
  if (test !== undefined && !(test >= 0 && test <= 1)) {
    refuse(`alphaTest must be a number from 0 to 1, not ${test}`);
  }
  if (test && alpha === "data") refuse("an alpha that is data has no alphaTest");
  const settings: ChainRequest["settings"] = [
    choiceOf("format", ["rgba", "bc7", "bc5", "bc4", "astc"], format),
    choiceOf("role", ROLES, role),
    choiceOf("alpha", ["opacity", "data"], alpha),
    test === 0 ? -1 : (test ?? 0),
  ];
  return { settings, flipY, maxMemory: memoryOf(options) };
}

export function requestOf(bytes: Bytes, maps: Request["maps"], options: Options): Request {
  const { bits } = options;
  if (![undefined, 8, 16].includes(bits)) refuse(`bits must be 8 or 16, not ${String(bits)}`);
  const surface = surfaceOf(options);
  const box = surface ? undefined : boxOf(options.window, (name, value) => whole(name, value, 0));
  return {
    bytes: copyOf(bytes),
    maps,
    view: [whole("halvings", options.halvings ?? 0, 0), ...(box ?? ([0, 0, 0, 0] as const))],
    surface,
    bits,
    rgba: Boolean(options.rgba),
    maxMemory: memoryOf(options),
  };
}
