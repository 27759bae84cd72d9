/** texcodec for three.js: a loader of streams, and a plugin for glTF scenes. */
import { preload } from "./texcodec.js";

export { type EndlessOptions, type EndlessSettings, setEndless } from "./endless.js";
export { withCanvases } from "./exporting.js";
export { TexcodecLoader, type TexcodecLoaderOptions } from "./loader.js";
export { TexcodecPlugin, type TexcodecPluginOptions } from "./plugin.js";
export type { Update } from "./steps.js";

// A plugin is made only once its scene has arrived, and the decoder should be compiled by then.
void preload({ worker: false });
