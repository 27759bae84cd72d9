/** A file as the page shows it: maps of 8-bit RGBA. */
import { decodeImages, type Rgba } from "../images.js";
import { isFloat, narrowed } from "../narrowing.js";
import { decode, info } from "../texcodec.js";
import type { Info, MapInfo, Options } from "../types.js";
import { bytesOf, checkPicture, kindOf } from "../ui/files.js";

/** Browsers refuse a canvas with a longer side. */
const LONGEST_SIDE = 16384;
/** Of all maps together: eight of 4K. */
const MOST_PIXELS = 2 ** 27;

export type Images = Map<MapInfo, Rgba>;
type View = Pick<Options, "halvings" | "seed" | "window">;

export interface Source {
  stream: Info;
  /** The stream's, or for a texture that RGBA cannot hold, a grey one for each channel. */
  maps: MapInfo[];
  /** The fewest with which a browser holds the maps. */
  halvings: number;
  decode(view: View): Promise<Images>;
}

function halvingsToFit({ width, height }: Info, count: number): number {
  const bySide = Math.max(width, height) / LONGEST_SIDE;
  const byArea = Math.sqrt((width * height * count) / MOST_PIXELS);
  return Math.ceil(Math.log2(Math.max(bySide, byArea, 1)));
}

/** A texture's channels as these grey maps. */
async function decodeChannels(bytes: ArrayBuffer, maps: MapInfo[], view: View): Promise<Images> {
  const bits = isFloat(maps[0]) ? 16 : 8;
  const { width, height, channels, data } = await decode(bytes, { ...view, bits, worker: true });
  return new Map(
    maps.map((map, channel) => {
      const grey = new (bits === 16 ? Uint16Array : Uint8Array)(4 * width * height).fill(-1);
      for (let from = channel, to = 0; to < grey.length; from += channels, to += 4) {
        grey[to] = grey[to + 1] = grey[to + 2] = data[from];
      }
      return [map, { width, height, data: narrowed(grey, map) }];
    }),
  );
}

export async function sourceOf(file: Blob): Promise<Source> {
  if ((await kindOf(file)) === "scene") {
    throw new Error(
      "this is a glTF scene, and this page shows streams; `texcodec page SCENE.glb` writes a page " +
        "of a packed scene's streams, and web/examples/viewer.html shows the whole scene",
    );
  }
  const bytes = await bytesOf(file);
  const stream = await info(bytes);
  checkPicture(stream);
  const isSplit = stream.kind === "texture" && stream.channels > 4;
  const maps = isSplit
    ? Array.from({ length: stream.channels }, (_, channel): MapInfo => {
        return { ...stream.maps[0], name: `Channel ${channel}`, role: "data", channels: 1 };
      })
    : stream.maps;
  return {
    stream,
    maps,
    halvings: halvingsToFit(stream, maps.length),
    decode: (view) =>
      isSplit ? decodeChannels(bytes, maps, view) : decodeImages(bytes, stream, maps, view),
  };
}
