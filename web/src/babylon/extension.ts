/** TEXCODEC_texture for Babylon.js's glTF loader. */
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { GLTFLoader } from "@babylonjs/loaders/glTF/2.0/glTFLoader.js";
import type { IGLTFLoaderExtension } from "@babylonjs/loaders/glTF/2.0/glTFLoaderExtension.js";
import type { IImage, ITexture } from "@babylonjs/loaders/glTF/2.0/glTFLoaderInterfaces.js";
import type { TexcodecOptions } from "../babylon.js";
import { alphaTestOf, EXTENSION, extensionOf, mapsIn, MEDIA_TYPE, placeOf } from "../gltf.js";
import { TexcodecError } from "../texcodec.js";
import { Load, mapNamed, type Stream, urlOf, type Use } from "./streams.js";

export class Extension implements IGLTFLoaderExtension {
  readonly name = EXTENSION;
  enabled: boolean;
  private own: Load | undefined;
  private readonly streams = new Map<unknown, Stream>();

  constructor(private readonly loader: GLTFLoader) {
    this.enabled = loader.isExtensionUsed(EXTENSION);
  }

  private get load(): Load {
    const { parent, babylonScene } = this.loader;
    const options = (parent.extensionOptions[EXTENSION] ?? {}) as TexcodecOptions;
    return (this.own ??= new Load(options, babylonScene.getEngine()));
  }

  onReady(): void {
    this.load.start();
  }

  dispose(): void {
    this.own?.release();
    this.streams.clear();
  }

  _loadTextureAsync(
    context: string,
    texture: ITexture,
    assign: (made: BaseTexture) => void,
  ): Promise<BaseTexture> | null {
    const extension = extensionOf(texture);
    if (!extension) return null;
    const { loader } = this;
    const { images, samplers } = loader.gltf;
    const { source, map = "" } = extension;
    const image = images?.[source];
    if (!image)
      throw new TexcodecError("damaged", `image ${source}: the scene holds no such image`);
    const read = () => loader.loadImageAsync(`/images/${source}`, image);
    const place = placeOf(image);
    const stream =
      this.streams.get(place) ?? this.load.open(read(), `image ${source}`, this.useOf(image));
    this.streams.set(place, stream);
    const _data = stream.maps.then(read);
    // The fallback has the name of the image that was packed.
    const { name } = images[texture.source ?? source] ?? image;
    return loader._createTextureAsync(
      context,
      samplers?.[texture.sampler ?? -1] ?? { index: -1 },
      { index: source, name, uri: urlOf(stream, map), mimeType: MEDIA_TYPE as never, _data },
      assign,
      { stream },
      !texture._textureInfo.nonColorData,
      texture,
    );
  }

  /** The maps that any texture names in this image's stream. */
  private useOf(image: IImage): Use {
    const { materials = [] } = this.loader.gltf;
    const names = mapsIn(this.loader.gltf, placeOf(image));
    return {
      choose: (maps) =>
        [...new Set(names)].flatMap((name) => (name === undefined ? [] : mapNamed(maps, name))),
      alphaOf(map) {
        const tests = materials
          .filter((own) => names[own.pbrMetallicRoughness?.baseColorTexture?.index ?? -1] === map)
          .flatMap((own) => alphaTestOf(own) ?? []);
        return tests.length > 0 ? { alphaTest: tests.find(Boolean) ?? 0 } : { alpha: "data" };
      },
    };
  }
}
