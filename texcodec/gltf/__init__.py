"""glTF scenes whose textures are streams. docs/TEXCODEC_texture.md specifies the extension."""
