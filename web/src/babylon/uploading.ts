/** Puts pixels or blocks into Babylon.js's textures, by the calls that its own loaders use. */
import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { IInternalTextureLoader } from "@babylonjs/core/Materials/Textures/Loaders/internalTextureLoader.js";
import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import type { MipChain } from "../types.js";

export type Callback = Parameters<IInternalTextureLoader["loadData"]>[2];

/** Babylon's numbers, which for blocks are OpenGL's. */
const FORMATS: Partial<Record<string, number>> = { rgba: 5, bc7: 0x8e8c, astc: 0x93b0 };

/** Both hold four channels, so that the materials' shaders need not know. */
export function blocksOf(engine: AbstractEngine): "bc7" | "astc" | undefined {
  const { bptc, astc } = engine.getCaps() as { bptc?: unknown; astc?: unknown };
  return bptc ? "bc7" : astc ? "astc" : undefined;
}

/** Of pixels it takes the first level, and the engine makes the others. */
export function upload(texture: InternalTexture, chain: MipChain, callback: Callback): void {
  const [engine, { width, height, format, levels }] = [texture.getEngine(), chain];
  texture.format = FORMATS[format] ?? texture.format;
  callback(width, height, texture.generateMipMaps, format !== "rgba", () => {
    if (format === "rgba") {
      engine._uploadDataToTextureDirectly(texture, levels[0], 0, 0, undefined, true);
      return;
    }
    levels.slice(0, texture.generateMipMaps ? undefined : 1).forEach((data, level) => {
      const [across, down] = [width, height].map((side) => Math.max(side >> level, 1));
      engine._uploadCompressedDataToTextureDirectly(
        texture,
        texture.format,
        across,
        down,
        data,
        0,
        level,
      );
    });
  });
}

/**
 * Give a texture other contents, and so each `Texture` that shares it. Its storage on the GPU has a
 * fixed size, so it takes over that of a new texture. It gives none if it has been disposed.
 */
export async function replace(shown: InternalTexture, chain: MipChain): Promise<InternalTexture[]> {
  const engine = shown.getEngine();
  // After a lost context, what was shown has handed its storage to the texture that it restores.
  const texture = engine
    .getLoadedTexturesCache()
    .find((own) => own._hardwareTexture === shown._hardwareTexture);
  if (!texture?._hardwareTexture) return [];
  const { generateMipMaps, invertY, samplingMode, _useSRGBBuffer: isSrgb } = texture;
  const sharp = await new Promise<InternalTexture>((resolve, reject) => {
    const fail = (message?: string) => reject(new Error(message));
    // prettier-ignore
    engine.createTexture(
      "data:sharp.txc", !generateMipMaps, invertY, null, samplingMode, resolve, fail,
      chain.levels[0], null, null, null, undefined, { chain }, undefined, isSrgb,
    );
  });
  const { width, height, baseWidth, baseHeight, format, _hardwareTexture } = sharp;
  sharp._hardwareTexture = texture._hardwareTexture;
  Object.assign(texture, { width, height, baseWidth, baseHeight, format, _hardwareTexture });
  // WebGL holds these with the storage, and WebGPU knows a texture's bindings by its number.
  texture._cachedWrapU = texture._cachedWrapV = texture._cachedAnisotropicFilteringLevel = null;
  texture._setUniqueId(sharp.uniqueId);
  sharp.dispose();
  return [texture];
}
