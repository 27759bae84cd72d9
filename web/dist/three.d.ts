export { type EndlessOptions, type EndlessSettings, setEndless } from "./endless.js";
export { withCanvases } from "./exporting.js";
export { TexcodecLoader, type TexcodecLoaderOptions } from "./loader.js";
export { TexcodecPlugin, type TexcodecPluginOptions } from "./plugin.js";
export type { Update } from "./steps.js";
