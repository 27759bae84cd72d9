/** Checks of the options that callers give. */
import { TexcodecError } from "./errors.js";

/** A larger number would wrap around on its way into WebAssembly. */
const LARGEST = 2 ** 31 - 1;

export function refuse(message: string): never {
  throw new TexcodecError("bad-argument", message);
}

/** Refuse an option that is not among these names, which have spaces between them. */
export function known(options: object, names: string): void {
  const list = names.split(" ");
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !list.includes(name)) {
      refuse(`there is no option ${JSON.stringify(name)}; the options are ${list.join(", ")}`);
    }
  }
}

export function whole(name: string, value: unknown, least: number): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > LARGEST) {
    refuse(`${name} must be a whole number from ${least} to ${LARGEST}, not ${String(value)}`);
  }
  return value;
}

/** A whole number from -2^63 to below 2^bits. */
export function integer(name: string, value: unknown, bits: 63 | 64): bigint {
  const exact = Number.isSafeInteger(value) ? BigInt(value as number) : value;
  if (typeof exact !== "bigint" || exact < -(2n ** 63n) || exact >= 2n ** BigInt(bits)) {
    refuse(
      `${name} must be a whole number of 64 bits, and past 2^53 a bigint, not ${String(value)}`,
    );
  }
  return exact;
}

/** A negative seed is its two's complement. */
export function seedOf(value: unknown): bigint {
  return BigInt.asUintN(64, integer("seed", value, 64));
}
