/** texcodec for Babylon.js. Importing it registers a loader of `.txc`, and the glTF extension. */
import { registerTextureLoader } from "@babylonjs/core/Materials/Textures/Loaders/textureLoaderManager.js";
import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { LoadFile } from "@babylonjs/core/Misc/fileTools.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { registerGLTFExtension } from "@babylonjs/loaders/glTF/2.0/glTFLoaderExtensionRegistry.js";
import { Extension } from "./babylon/extension.js";
import { defaults, Load, textureLoader, urlOf } from "./babylon/streams.js";
import { EXTENSION } from "./gltf.js";
import { isColour } from "./images.js";
import { checkLoading } from "./levels.js";
import type { ProgressiveOptions } from "./steps.js";
import { preload } from "./texcodec.js";
import type { Options } from "./types.js";

export type { Update } from "./steps.js";

/** As for `decode`, but `worker` is true by default. */
export interface TexcodecOptions
  extends Pick<Options, "halvings" | "maxMemory" | "worker">, ProgressiveOptions<InternalTexture> {
  /** Keep the maps in BC7 or ASTC on the GPU, if the engine has either. */
  compressed?: boolean;
}

/** Set the options of every later load. A load's own take their place, one by one. */
export function setOptions(options: TexcodecOptions): void {
  defaults.options = checkLoading(options, "compressed");
}

/** Load every map of a stream as a texture, by name, in one decode. */
export async function loadMaps(
  url: string,
  scene: Scene,
  options: TexcodecOptions = {},
): Promise<Record<string, Texture>> {
  const load = new Load(options, scene.getEngine());
  const buffer = await new Promise<Uint8Array>((resolve, reject) => {
    const read = (data: unknown) => resolve(new Uint8Array(data as ArrayBuffer));
    LoadFile(url, read, undefined, scene.offlineProvider, true, (_, error) =>
      reject(error ?? new Error(`${url} did not arrive`)),
    );
  });
  const stream = load.open(buffer, url, { choose: (all) => all });
  const loading = (await stream.maps).map(
    (map) =>
      new Promise<[string, Texture]>((resolve, reject) => {
        const texture: Texture = new Texture(`data:${urlOf(stream, map.name)}`, scene, {
          buffer,
          loaderOptions: { stream },
          gammaSpace: isColour(map),
          onLoad: () => resolve([map.name, texture]),
          onError: (message) => reject(new Error(`${url}: ${message}`)),
        });
        texture.name = map.name || url;
      }),
  );
  const textures = await Promise.all(loading).finally(() => load.release());
  load.start();
  return Object.fromEntries(textures);
}

void preload({ worker: false });
registerTextureLoader(".txc", () => textureLoader);
registerGLTFExtension(EXTENSION, true, (loader) => new Extension(loader));
