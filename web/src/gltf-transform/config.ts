/** For `gltf-transform --config`: adds our extension to those that the command line has. */
import type { PlatformIO } from "@gltf-transform/core";
import { TexcodecExtension } from "../gltf-transform.js";

export default {
  onProgramReady({ io }: { io: PlatformIO }): void {
    io.registerExtensions([TexcodecExtension]);
  },
};
