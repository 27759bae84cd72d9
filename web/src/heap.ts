/** The memory of an instance of the module: lays out buffers in it, and reads its answers. */
import { type ErrorCode, TexcodecError } from "./errors.js";
import type { Bridge } from "./session.js";

// These follow the enum of txc.h.
const CODES: Partial<Record<number, ErrorCode>> = {
  1: "not-a-stream",
  2: "newer-format",
  3: "other-model",
  4: "damaged",
  5: "too-large",
  7: "bad-view",
  8: "bad-map",
  11: "wrong-call",
  12: "no-surface",
};

/** Bytes by which a WebAssembly memory grows. */
const PAGE = 65536;
/** Bytes of a cache line. */
const ALIGNMENT = 64;

export class Heap {
  protected used = 0;

  constructor(
    protected readonly c: Bridge,
    protected maxMemory: number,
  ) {}

  allocate(size: number): number {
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

  check(status: number): void {
    if (status) {
      throw new TexcodecError(CODES[status] ?? "bad-argument", this.text(this.c.message(status)));
    }
  }

  numbers(at: number): number[] {
    return [...new Float64Array(this.c.memory.buffer, at, 10)];
  }

  text(at: number): string {
    const bytes = new Uint8Array(this.c.memory.buffer, at);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }
}
