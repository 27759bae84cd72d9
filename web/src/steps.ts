/** The steps by which a `progressive` load sharpens, in any engine. */

export interface Update<T> {
  /** Those that have just become sharp. */
  textures: T[];
  /** Whether this is the last step of the load. */
  done: boolean;
  /** Why a stream stays coarse, as when its sharp maps need more than `maxMemory`. */
  error?: unknown;
}

export interface ProgressiveOptions<T> {
  /** Resolve with maps of about 256 pixels, which then sharpen in place. */
  progressive?: boolean;
  /** Called after each step of that, and at least once: the time to draw again. */
  onUpdate?: (update: Update<T>) => void;
}

/** A sharp map that is ready to take the place of a coarse one. */
export interface Change<T> {
  size: { width: number; height: number };
  apply(): T[] | Promise<T[]>;
}

/** A step ends once it has left the engine so many pixels to upload. */
const STEP_PIXELS = 2 ** 22;

function nextFrame(): Promise<unknown> {
  return new Promise((resolve) => {
    if (typeof requestAnimationFrame === "function") requestAnimationFrame(resolve);
    setTimeout(resolve, 50); // A hidden tab has no frames.
  });
}

/** The streams of one load that are still coarse. */
export class Steps<T> {
  private readonly waiting: (() => Promise<Change<T>[]>)[] = [];
  private left = 0;
  private hasStarted = false;

  constructor(private readonly options: ProgressiveOptions<T> & { worker?: boolean }) {}

  add(decode: () => Promise<Change<T>[]>): void {
    this.left++;
    this.waiting.push(decode);
    if (this.hasStarted) this.start();
  }

  /** Call it as the load resolves. With no core to spare, the first picture has the first turn. */
  start(): void {
    if (!this.hasStarted && this.left === 0) this.add(() => Promise.resolve([]));
    this.hasStarted = true;
    const resolved = new Promise((resolve) => setTimeout(resolve));
    const hasWorkers = this.options.worker !== false && typeof Worker !== "undefined";
    for (const decode of this.waiting.splice(0)) {
      const decoding =
        hasWorkers && navigator.hardwareConcurrency > 2 ? decode() : resolved.then(decode);
      void this.take(decoding.finally(() => resolved));
    }
  }

  private async take(decoding: Promise<Change<T>[]>): Promise<void> {
    let [textures, pixels] = [[] as T[], 0];
    let failure: { error: unknown } | undefined;
    try {
      for (const change of await decoding) {
        if (pixels >= STEP_PIXELS) {
          this.tell({ textures, done: false });
          [textures, pixels] = [[], 0];
          await nextFrame();
        }
        textures.push(...(await change.apply()));
        pixels += change.size.width * change.size.height;
      }
    } catch (error) {
      console.error(error);
      failure = { error };
    }
    this.tell({ textures, done: --this.left === 0, ...failure });
  }

  /** What the callback throws is the page's error, and stops nothing here. */
  private tell(update: Update<T>): void {
    queueMicrotask(() => this.options.onUpdate?.(update));
  }
}
