/** Turns three.js's textures of pixels into textures of blocks, by how materials use them. */
import {
  CompressedTexture,
  type DataTexture,
  RED_GREEN_RGTC2_Format,
  RED_RGTC1_Format,
  REVISION,
  RGBA_ASTC_4x4_Format,
  RGBA_BPTC_Format,
  SRGBColorSpace,
  type Texture,
} from "three";
import type { Rgba } from "./images.js";
import { inPieces } from "./pause.js";
import { addMap, mapOf } from "./shader/surfaces.js";
import { makeTexture } from "./texcodec.js";
import type { ChainOptions } from "./types.js";

interface Extensions {
  has(name: string): boolean;
}

/** A WebGLRenderer or a WebGPURenderer. */
export type Renderer = { extensions: object } | { hasFeature(name: string): unknown };

/** What is read of either. */
interface Capable {
  extensions?: Extensions;
  backend?: { extensions?: Extensions | null };
  hasInitialized?(): boolean;
  init(): Promise<unknown>;
  hasFeature(name: string): boolean;
}

/** The textures of a material by their slots, such as `map`, and how it takes their alpha. */
export interface Use {
  maps: Partial<Record<string, Texture | null>>;
  /** 0 to blend. With none, the alpha is not drawn; with "unknown", its looks decide. */
  alphaTest?: number | "unknown";
}

export interface Compression extends Pick<ChainOptions, "maxMemory" | "worker"> {
  renderer: Renderer;
  /** The sides that a texture has once it is sharp. */
  sidesOf: (texture: Texture) => number[];
}

const FORMATS = {
  bc7: RGBA_BPTC_Format,
  bc5: RED_GREEN_RGTC2_Format,
  bc4: RED_RGTC1_Format,
  astc: RGBA_ASTC_4x4_Format,
};
type Format = keyof typeof FORMATS;

/** The first release that is known to upload BC4 and BC5, and to work out a normal's z. */
const RGTC_REVISION = 188;
/** The slots that can share a texture, by the channel that each reads. */
const SHARING = ["aoMap", "roughnessMap", "metalnessMap"];
const READS_RED = /^(ao|bump|displacement|clearcoat|transmission|iridescence)Map$/;
const READS_RED_OR_GREEN = /^(normal|roughness|clearcoatRoughness|thickness)Map$/;
const READS_COLOUR = /^(map|emissiveMap|\w+ColorMap)$/;

export const isRenderer = (value: unknown): boolean =>
  typeof value === "object" && value !== null && ("extensions" in value || "hasFeature" in value);

/** The formats that a renderer has, for one channel, for two and for more. */
async function formatsOf(given: Renderer): Promise<Format[] | undefined> {
  const renderer = given as Capable;
  if (renderer.hasInitialized?.() === false) await renderer.init();
  const extensions = renderer.extensions ?? renderer.backend?.extensions;
  const has = (extension: string, feature: string) =>
    extensions?.has(extension) ?? renderer.hasFeature(`texture-compression-${feature}`);
  // BC comes first, since some desktops offer ASTC only to expand it in their drivers.
  if (has("EXT_texture_compression_bptc", "bc")) {
    const hasRgtc =
      parseInt(REVISION) >= RGTC_REVISION && has("EXT_texture_compression_rgtc", "bc");
    return hasRgtc ? ["bc4", "bc5", "bc7"] : ["bc7", "bc7", "bc7"];
  }
  return has("WEBGL_compressed_texture_astc", "astc") ? ["astc", "astc", "astc"] : undefined;
}

/** One texture on the GPU. */
interface Sheet {
  /** For red, green and blue. They are all the same, unless several maps share the sheet. */
  sources: Texture[];
  slots: Set<string>;
  uses: Use[];
}

function sheetsOf(uses: Use[], { sidesOf }: Compression): Map<Texture, Sheet> {
  const sheets = new Map<Texture, Sheet>();
  for (const use of uses) {
    for (const [slot, texture] of Object.entries(use.maps)) {
      if (!texture || sidesOf(texture).some((side) => side % 4)) continue;
      const sources = [texture, texture, texture];
      const sheet = sheets.get(texture) ?? { sources, slots: new Set(), uses: [] };
      sheets.set(texture, sheet);
      sheet.slots.add(slot);
      if (slot === "map" || slot === "alphaMap") sheet.uses.push(use);
    }
  }
  for (const { maps } of uses) {
    // A map joins if it is still alone, and nothing reads another of its channels.
    const joining = SHARING.map((slot) => {
      const texture = maps[slot];
      const sheet = texture && sheets.get(texture);
      const isFree =
        sheet?.sources.every((source) => source === texture) &&
        [...sheet.slots].every((own) => SHARING.includes(own) && maps[own] === texture);
      return isFree ? texture : undefined;
    });
    const last = joining.filter(Boolean).at(-1);
    if (!last) continue;
    const sources = joining.map((own) =>
      own && sidesOf(own).join() === sidesOf(last).join() ? own : last,
    );
    const slots = new Set(SHARING.filter((slot, channel) => maps[slot] === sources[channel]));
    for (const texture of sources) sheets.set(texture, { sources, slots, uses: [] });
  }
  return sheets;
}

/** A sheet's pixels. Coarse ones are stretched to whole blocks. */
async function pixelsOf({ sources }: Sheet): Promise<Rgba> {
  const images = sources.map(({ image }) => image as Rgba);
  const [width, height] = [images[0].width, images[0].height].map(
    (side) => 4 * Math.ceil(side / 4),
  );
  const isOne = images.every((image) => image === images[0]);
  if (isOne && images[0].data.length === 4 * width * height) return images[0];
  const data = new Uint8Array(4 * width * height);
  for (const [channel, image] of [...images, images[0]].entries()) {
    const [from, step] = [image.data, image.width / width];
    const copy = (top: number, bottom: number) => {
      for (let y = top; y < bottom; y++) {
        const row = 4 * image.width * Math.floor(((y + 0.5) * image.height) / height) + channel;
        for (let x = 0, at = 4 * y * width + channel; x < width; x++, at += 4) {
          data[at] = isOne || channel < 3 ? from[row + 4 * Math.floor((x + 0.5) * step)] : 255;
        }
      }
    };
    await inPieces(height, copy, 4 * width);
  }
  return { width, height, data };
}

function chainOptionsOf({ sources, slots, uses }: Sheet, formats: Format[]) {
  const names = [...slots];
  const count = names.every((slot) => READS_RED.test(slot))
    ? 1
    : names.every((slot) => READS_RED.test(slot) || READS_RED_OR_GREEN.test(slot))
      ? 2
      : 3;
  const isColour =
    sources[0].colorSpace === SRGBColorSpace || names.some((slot) => READS_COLOUR.test(slot));
  const isNormal = names.every((slot) => /normal/i.test(slot));
  const tests = uses.flatMap(({ alphaTest }) => alphaTest ?? []);
  const test = tests.find(Boolean) ?? tests.at(0);
  return {
    format: formats[count - 1],
    role: isColour ? "colour" : isNormal ? "normal" : slots.has("alphaMap") ? "opacity" : "packed",
    alpha: test === undefined ? "data" : "opacity",
    alphaTest: test === "unknown" ? undefined : (test ?? 0),
    flipY: sources[0].flipY,
  } satisfies ChainOptions;
}

/** It keeps its sources' `flipY`, which now only tells how its rows lie. */
async function compress(sheet: Sheet, formats: Format[], { maxMemory, worker }: Compression) {
  const [{ sources }, options] = [sheet, chainOptionsOf(sheet, formats)];
  const { width, height, levels } = await makeTexture(await pixelsOf(sheet), {
    ...options,
    maxMemory,
    worker,
    transfer: true,
  });
  const mipmaps = levels.map((data, k) => ({
    data,
    width: width >> k || 1,
    height: height >> k || 1,
  }));
  const texture = new CompressedTexture(mipmaps, width, height);
  const { source } = texture;
  Object.assign(texture.copy(sources[0] as CompressedTexture), {
    name: [...new Set(sources.map(({ name }) => name))].join("+"),
    source,
    mipmaps,
    format: FORMATS[options.format],
    generateMipmaps: false,
    needsUpdate: true,
  });
  const endless = [...sources, sources[0]].map(mapOf);
  const levelled = endless.reduce((bits, own, c) => bits | ((own?.levelled ?? 0) & (1 << c)), 0);
  if (endless[0]) addMap(texture, endless[0].surface, levelled);
  return texture;
}

/**
 * For each texture that can have blocks, its successor. Those that are left out stay as they are;
 * the others may lose their pixels.
 */
export async function compressAll(
  uses: Use[],
  compression: Compression | undefined,
): Promise<Map<Texture, DataTexture>> {
  const formats = compression && (await formatsOf(compression.renderer));
  if (!formats) return new Map();
  const started = new Map<Texture[], Promise<Texture>>();
  const entries = [...sheetsOf(uses, compression)].map(async ([texture, sheet]) => {
    const made = started.get(sheet.sources) ?? compress(sheet, formats, compression);
    started.set(sheet.sources, made);
    return [texture, (await made) as DataTexture] as const;
  });
  return new Map(await Promise.all(entries));
}

/** Make a texture that was given out before its blocks were there one of their kind. */
export function becomeLike(texture: Texture, other: Texture): void {
  if (!(other instanceof CompressedTexture)) return;
  const { format, mipmaps } = other;
  Object.setPrototypeOf(texture, CompressedTexture.prototype);
  Object.assign(texture, { format, mipmaps, generateMipmaps: false, needsUpdate: true });
  Object.assign(texture, { isDataTexture: false, isCompressedTexture: true });
}
