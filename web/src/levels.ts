/** At which halvings an engine's textures are decoded. */
import { known, refuse, whole } from "./numbers.js";
import type { MapInfo } from "./types.js";

/** The least side of the first picture's largest map. */
const COARSE_SIDE = 256;
/** Every GPU with WebGL 2 takes a texture of this side. */
const SURE_SIDE = 2048;

let probed: number | undefined;

/** The longest side that this GPU takes. A loader does not know the renderer that could say. */
function mostSide(): number {
  if (probed) return probed;
  const canvas = typeof OffscreenCanvas === "undefined" ? undefined : new OffscreenCanvas(1, 1);
  const context = canvas?.getContext("webgl2");
  probed = (context?.getParameter(context.MAX_TEXTURE_SIZE) as number | null) ?? Infinity;
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return probed;
}

/** The halvings that the maps end at, which make them fit the GPU, and those that they begin at. */
export function levelsOf(
  maps: MapInfo[],
  { halvings = 0, progressive }: { halvings?: number; progressive?: boolean },
  most?: number,
): { sharp: number; coarse: number } {
  const longest = Math.max(1, ...maps.flatMap(({ width, height }) => [width, height]));
  let sharp = whole("halvings", halvings, 0);
  while (longest / 2 ** sharp > SURE_SIDE && longest / 2 ** sharp > (most ?? mostSide())) sharp++;
  const coarse = progressive ? Math.floor(Math.log2(longest / COARSE_SIDE)) : 0;
  return { sharp, coarse: Math.max(sharp, coarse) };
}

/** Check the options that every engine's loader has, and that there are only these `others`. */
export function checkLoading<T extends { onUpdate?: unknown }>(options: T, others: string): T {
  known(options, `halvings maxMemory worker progressive onUpdate ${others}`);
  if (options.onUpdate != null && typeof options.onUpdate !== "function") {
    refuse("onUpdate must be a function");
  }
  return { ...options };
}
