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
    size: {
        width: number;
        height: number;
    };
    apply(): T[] | Promise<T[]>;
}
/** The streams of one load that are still coarse. */
export declare class Steps<T> {
    private readonly options;
    private readonly waiting;
    private left;
    private hasStarted;
    constructor(options: ProgressiveOptions<T> & {
        worker?: boolean;
    });
    add(decode: () => Promise<Change<T>[]>): void;
    /** Call it as the load resolves. With no core to spare, the first picture has the first turn. */
    start(): void;
    private take;
    /** What the callback throws is the page's error, and stops nothing here. */
    private tell;
}
