/** TEXCODEC_texture as it stands in a glTF document. See docs/TEXCODEC_texture.md. */
export const EXTENSION = "TEXCODEC_texture";
export const MEDIA_TYPE = "image/x-texcodec";

/** The extension's object in a texture. */
export interface TextureExtension {
  source: number;
  map?: string;
  extras?: Record<string, unknown>;
}

export interface MaterialDefinition {
  alphaMode?: string;
  alphaCutoff?: number;
  pbrMetallicRoughness?: { baseColorFactor?: number[] };
  extensions?: { [EXTENSION]?: { endless?: boolean } };
}

interface Image {
  bufferView?: number;
  uri?: string;
}

interface Texture {
  extensions?: Record<string, unknown>;
}

export const extensionOf = ({ extensions }: Texture) =>
  extensions?.[EXTENSION] as TextureExtension | undefined;

/** Several images may name the same bytes. */
export const placeOf = (image?: Image) => image?.bufferView ?? image?.uri;

/** For each texture, the name of its map if that is in the stream at this place. */
export function mapsIn(
  { textures = [], images }: { textures?: Texture[]; images?: Partial<Image[]> },
  place: ReturnType<typeof placeOf>,
): (string | undefined)[] {
  return textures
    .map(extensionOf)
    .map((own) => (own && placeOf(images?.[own.source]) === place ? (own.map ?? "") : undefined));
}

/** The test that a base colour's own alpha gets: 0 to blend, and none if it is not drawn. */
export function alphaTestOf(material: MaterialDefinition): number | undefined {
  const { alphaMode, alphaCutoff = 0.5, pbrMetallicRoughness } = material;
  if (alphaMode !== "MASK") return alphaMode === "BLEND" ? 0 : undefined;
  const factor = pbrMetallicRoughness?.baseColorFactor?.[3] ?? 1;
  return alphaCutoff > 0 ? Math.min(alphaCutoff / factor, 1) : 0;
}
