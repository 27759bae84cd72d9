// Runs glTF-Transform's library with our extension, on each [input, output, ...steps] in the JSON
// of the first argument.
import { Logger, NodeIO } from "@gltf-transform/core";
import { ALL_EXTENSIONS } from "@gltf-transform/extensions";
import * as functions from "@gltf-transform/functions";
import { TexcodecExtension } from "texcodec/gltf-transform";

const io = new NodeIO()
  .setLogger(new Logger(Logger.Verbosity.WARN))
  .registerExtensions([...ALL_EXTENSIONS, TexcodecExtension]);

/** @type {Record<string, (document: import("@gltf-transform/core").Document) => unknown>} */
const STEPS = {
  dedup: functions.dedup(),
  prune: functions.prune(),
  join: functions.join(),
  webp: functions.textureCompress({ targetFormat: "webp" }),
  double(document) {
    functions.mergeDocuments(document, functions.cloneDocument(document));
    return document.transform(functions.unpartition());
  },
  removeFern: (document) => document.getRoot().listNodes()[1].dispose(),
  replaceColour(document) {
    const [bricks, , sign] = document.getRoot().listMaterials();
    const png = sign.getBaseColorTexture()?.getImage() ?? null;
    bricks.getBaseColorTexture()?.setImage(png).setMimeType("image/png");
  },
  dispose: (document) => document.disposeExtension(TexcodecExtension.EXTENSION_NAME),
};

/** @type {unknown} */
const jobs = JSON.parse(process.argv[2]);
for (const [input, output, ...steps] of /** @type {string[][]} */ (jobs)) {
  const document = await io.read(input);
  for (const step of steps) await STEPS[step](document);
  await io.write(output, document);
}
