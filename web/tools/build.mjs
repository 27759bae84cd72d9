// Builds dist/ from ../native and src/. With --check it changes nothing, and fails if dist/ differs.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { gzipAsync } from "@gfx/zopfli";
import * as esbuild from "esbuild";
import { toWgsl } from "./wgsl.mjs";

/** Zig's release holds clang and wasm-ld, and gives the same bytes on every host. */
const ZIG_VERSION = "0.15.2";
/** Bytes of the C stack. It lies first in memory, so that an overflow traps. */
const STACK = 1 << 18;

/**
 * How each file is optimised, by the first row that fits. The kernels take most of the time, and
 * the rest would take most of the bytes. -Os still turns loops into vectors, and -Oz does not.
 * Without loop strength reduction, a load keeps its constant offset.
 * @type {[RegExp, ...string[]][]}
 */
const AIMS = [
  [/kernels_wasm/, "-O2", "-fno-unroll-loops", "-mllvm", "-disable-lsr"],
  [/blending|channels|contexts|lines|synthesis/, "-Os"],
  [/base|cuts|mipmaps|packets|pattern/, "-Oz"],
  [/./, "-Oz", "-Dalways_inline=unused"],
];

const WEB = path.resolve(import.meta.dirname, "..");
const WORK = path.resolve(WEB, "../build/web");

/** @param {string} program @param {string[]} words */
function run(program, words) {
  execFileSync(program, words, { cwd: WEB, stdio: "inherit" });
}

/** The folder of the pinned compiler, which pip installs on first use. */
function zigFolder() {
  const target = path.resolve(WORK, `../ziglang-${ZIG_VERSION}`);
  if (!fs.existsSync(path.join(target, "ziglang"))) {
    const install = ["install", "--quiet", "--target", target, `ziglang==${ZIG_VERSION}`];
    run(process.env.PYTHON ?? "python3", ["-m", "pip", ...install]);
  }
  return path.join(target, "ziglang");
}

/** The C decoder and its bridge as WebAssembly. Only headers are taken from the C library. */
function compileC() {
  const folder = zigFolder();
  const zig = path.join(folder, "zig");
  const headers = ["include", "libc/include/wasm-wasi-musl", "libc/include/generic-musl"];
  const flags = [
    ...["--target=wasm32", "-mcpu=mvp", "-msimd128", "-mbulk-memory", "-msign-ext"],
    "-mnontrapping-fptoint",
    "-DTXC_TILE_ROWS=512", // No threads share the tiles here, and taller ones spend less on halos.
    ...["-std=c99", "-DNDEBUG", "-Wall", "-Wextra", "-I../native", "-nostdinc"],
    ...headers.flatMap((name) => ["-isystem", path.join(folder, "lib", name)]),
  ];
  const native = fs.readdirSync(path.join(WEB, "../native")).filter((name) => name.endsWith(".c"));
  const sources = [...native.sort().map((name) => `../native/${name}`), "src/bridge.c"];
  const objects = sources.map((source) => {
    const object = path.join(WORK, `${path.basename(source)}.o`);
    const [, ...aim] = AIMS.find(([files]) => files.test(source)) ?? [];
    run(zig, ["clang", ...flags, ...aim, "-c", source, "-o", object]);
    return object;
  });
  const output = path.join(WORK, "texcodec.wasm");
  const layout = ["--stack-first", "-z", `stack-size=${STACK}`, "--export=__heap_base"];
  run(zig, [
    "wasm-ld",
    "--no-entry",
    "--strip-all",
    "--compress-relocations",
    ...layout,
    ...objects,
    "-o",
    output,
  ]);
  return inParts(fs.readFileSync(output));
}

/**
 * Sort a module's bytes into three parts, after a header of their starts: the indices of locals,
 * the 32-bit constants, and the rest. Gzip then saves a tenth more. `joined` in src/ undoes it.
 * @param {Buffer} module
 */
function inParts(module) {
  /** @type {number[][]} */
  const parts = [[], [], []];
  let part = 0;
  for (const byte of module) {
    parts[part].push(byte);
    part = part
      ? byte > 127
        ? part
        : 0
      : byte >= 0x20 && byte <= 0x22
        ? 1
        : byte === 0x41
          ? 2
          : 0;
  }
  const starts = new Uint32Array([12, 12 + parts[0].length, 12 + module.length - parts[2].length]);
  return Buffer.concat([new Uint8Array(starts.buffer), ...parts.map((own) => Buffer.from(own))]);
}

/** That as gzip. It is kept in build/ until one of its sources changes. */
async function packedWasm() {
  const hash = createHash("sha256");
  const native = fs.readdirSync(path.join(WEB, "../native")).filter((name) => /\.[ch]$/.test(name));
  for (const name of [
    ...native.map((own) => `../native/${own}`),
    "src/bridge.c",
    "tools/build.mjs",
  ]) {
    hash.update(fs.readFileSync(path.join(WEB, name)));
  }
  const kept = path.join(WORK, `${hash.digest("hex")}.gz`);
  // Zopfli packs tighter than Node's zlib, and gives the same bytes on every processor.
  if (!fs.existsSync(kept))
    fs.writeFileSync(kept, await gzipAsync(compileC(), { numiterations: 30 }));
  return fs.readFileSync(kept);
}

/** @param {string} entry @param {esbuild.BuildOptions} options */
async function bundle(entry, options) {
  const { outputFiles } = await esbuild.build({
    absWorkingDir: WEB,
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2022",
    ...options,
    write: false,
  });
  return outputFiles[0].text;
}

/**
 * Leave an entry out of a bundle, which then imports it by this name. By default it is the decoder.
 * @param {string} name
 */
function importedAs(name, filter = /\/(texcodec|errors)\.js$/) {
  /** @type {esbuild.Plugin} */
  const plugin = {
    name: "entry",
    setup(build) {
      build.onResolve({ filter }, () => ({ path: name, external: true }));
    },
  };
  return { plugins: [plugin] };
}

/** The declarations of the entries, and those that they import. */
function declarations() {
  run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "src", "--outDir", WORK]);
  /** @type {Record<string, string>} */
  const files = {};
  const names = new Set(["texcodec", "three", "babylon", "gltf-transform"]);
  for (const name of names) {
    const text = fs.readFileSync(path.join(WORK, `${name}.d.ts`), "utf8");
    files[`${name}.d.ts`] = text;
    for (const [, imported] of text.matchAll(/from "\.\/(\w+)\.js"/g)) names.add(imported);
  }
  return files;
}

/** The contents of dist/, by name. */
async function build() {
  fs.mkdirSync(WORK, { recursive: true });
  const wasm = await packedWasm();
  const worker = await bundle("src/worker.ts", { format: "iife", minify: true });
  const define = {
    WASM: JSON.stringify(wasm.toString("base64")),
    WORKER_SOURCE: JSON.stringify(worker),
  };
  const banner = { js: "/*! texcodec, under the MIT licence. Built by tools/build.mjs. */" };
  const script = await bundle("src/page/page.ts", importedAs("texcodec"));
  const page = fs.readFileSync(path.join(WEB, "src/page/page.html"), "utf8");
  const glsl = fs.readFileSync(path.join(WEB, "src/shader/endless.glsl"), "utf8");
  const shaders = {
    ENDLESS_GLSL: JSON.stringify(glsl.replace(/ *\/\/.*/g, "").replace(/\n\s*/g, "\n")),
    ENDLESS_WGSL: JSON.stringify(toWgsl(glsl).replace(/\n\s*/g, "\n")),
  };
  return {
    "texcodec.js": await bundle("src/texcodec.ts", { define, banner, minify: true }),
    "three.js": await bundle("src/three.ts", {
      ...importedAs("./texcodec.js"),
      external: ["three"],
      define: shaders,
      banner,
    }),
    "babylon.js": await bundle("src/babylon.ts", {
      ...importedAs("./texcodec.js"),
      packages: "external",
      banner,
    }),
    "gltf-transform.js": await bundle("src/gltf-transform.ts", { packages: "external", banner }),
    "gltf-transform.config.js": await bundle(
      "src/gltf-transform/config.ts",
      importedAs("./gltf-transform.js", /\/gltf-transform\.js$/),
    ),
    "endless.glsl": glsl,
    "page.html": page.replace('"@SCRIPT@";', () => script),
    ...declarations(),
  };
}

const dist = path.join(WEB, "dist");
const built = new Map(Object.entries(await build()));
if (process.argv.includes("--check")) {
  const read = (/** @type {string} */ name) => fs.readFileSync(path.join(dist, name), "utf8");
  const held = new Map(fs.readdirSync(dist).map((name) => [name, read(name)]));
  const names = new Set([...built.keys(), ...held.keys()]);
  const stale = [...names].filter((name) => held.get(name) !== built.get(name));
  if (stale.length > 0) {
    console.error(
      `web/dist is not what the sources give (${stale.join(", ")}); run: npm run build`,
    );
    process.exitCode = 1;
  }
} else {
  fs.rmSync(dist, { recursive: true, force: true });
  fs.mkdirSync(dist);
  for (const [name, text] of built) fs.writeFileSync(path.join(dist, name), text);
}
