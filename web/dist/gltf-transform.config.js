// src/gltf-transform/config.ts
import { TexcodecExtension } from "./gltf-transform.js";
var config_default = {
  onProgramReady({ io }) {
    io.registerExtensions([TexcodecExtension]);
  }
};
export {
  config_default as default
};
