// Takes RGBA pixels through Basis Universal 2.5 and back, for benchmark_scenes.py:
//   node basis.cjs basis_encoder.js WIDTH HEIGHT ROLE FORMAT QUALITY EFFORT < pixels > result
// The result is the size of the KTX2 file in four bytes, and then the pixels that it transcodes to.
const fs = require("node:fs");
const path = require("node:path");

const [script, width, height, role, format, quality, effort] = process.argv.slice(2);
const PRESETS = { colour: "setSRGBPreset", normal: "setNormalMapPreset", data: "setLinearPreset" };

function encode(basis, pixels) {
  const encoder = new basis.BasisEncoder();
  encoder.setCreateKTX2File(true);
  encoder.setSliceSourceImage(0, pixels, +width, +height, basis.ldr_image_type.cRGBA32.value);
  encoder.setFormatModeAndQualityEffort(
    basis.basis_tex_format[format].value,
    +quality,
    +effort,
    true,
  );
  encoder.setXUASTCLDRSyntax(basis.xuastc_ldr_syntax.cFullArith.value);
  encoder[PRESETS[role]]();
  const file = new Uint8Array(pixels.length + 4096);
  return file.slice(0, encoder.encode(file));
}

function transcode(basis, file) {
  const ktx2 = new basis.KTX2File(file);
  const pixels = new Uint8Array(4 * width * height);
  const rgba = basis.transcoder_texture_format.cTFRGBA32.value;
  if (!ktx2.startTranscoding() || !ktx2.transcodeImageWithFlags(pixels, 0, 0, 0, rgba, 0, -1, -1)) {
    throw new Error("Basis could not code this image");
  }
  return pixels;
}

require(path.resolve(script))({ print() {} }).then((basis) => {
  basis.initializeBasis();
  const file = encode(basis, new Uint8Array(fs.readFileSync(0)));
  const size = Buffer.alloc(4);
  size.writeUInt32LE(file.length);
  process.stdout.write(Buffer.concat([size, transcode(basis, file)]));
});
