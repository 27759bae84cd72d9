/** TEXCODEC_texture as it stands in a glTF document. See docs/TEXCODEC_texture.md. */
export const EXTENSION = "TEXCODEC_texture";
export const MEDIA_TYPE = "image/x-texcodec";

/** The extension's object in a texture. */
export interface TextureExtension {
  source: number;
  map?: string;
  extras?: Record<string, unknown>;
}

/** Several images may name the same bytes. */
export const placeOf = (image?: { bufferView?: number; uri?: string }) =>
  image?.bufferView ?? image?.uri;
