/** Which of three.js's textures are endless, and how each material draws them. */
import {
  DataTexture,
  LinearFilter,
  type Material,
  NearestFilter,
  RepeatWrapping,
  RGFormat,
  SRGBColorSpace,
  type Texture,
  type Vector2,
  type Vector4,
} from "three";
import { seedKey } from "../texcodec.js";
import type { Atlas, Seed } from "../types.js";

/** The properties of three.js's materials whose textures lie on the mesh's coordinates. */
// prettier-ignore
export const SLOTS = [
  "map", "alphaMap", "anisotropyMap", "aoMap", "bumpMap", "clearcoatMap", "clearcoatNormalMap",
  "clearcoatRoughnessMap", "diffuseRoughnessMap", "displacementMap", "emissiveMap",
  "iridescenceMap", "iridescenceThicknessMap", "lightMap", "metalnessMap", "normalMap",
  "roughnessMap", "sheenColorMap", "sheenRoughnessMap", "specularColorMap", "specularIntensityMap",
  "specularMap", "thicknessMap", "transmissionMap",
] as const;

export type Maps = Partial<Record<(typeof SLOTS)[number], Texture | null>>;

/** What `setEndless` has said of a material. It is in `userData`, which `clone` copies as JSON. */
export interface Settings {
  endless?: boolean;
  key?: number;
  origin?: [number, number];
}

export const settingsOf = (material?: Material | null): Settings | undefined =>
  material?.userData.texcodec as Settings | undefined;

/** Where the source's sides and the cells' periods stand among an atlas's numbers. */
const [SIDES, PERIODS] = [8, 10];

/** The surface of one stream, as it was loaded. */
export class Surface {
  readonly texture: DataTexture;
  private readonly key: number;

  constructor(
    readonly atlas: Atlas,
    readonly halvings = 0,
    seed: Seed = 0,
  ) {
    this.key = seedKey(seed);
    const texture = new DataTexture(atlas.data, atlas.width, atlas.height, RGFormat);
    texture.name = "texcodec atlas";
    texture.magFilter = texture.minFilter = LinearFilter;
    texture.wrapS = texture.wrapT = RepeatWrapping; // for a map that borrows its sampler
    texture.needsUpdate = true;
    this.texture = texture;
  }

  /** The atlas leaves the GPU with any map. It comes back if another is still drawn. */
  readonly dispose = (): void => {
    this.texture.dispose();
  };

  /** Set a material's uniforms. Whole periods of its origin go as integers, and so lose nothing. */
  aim(view: Vector4, offset: Vector2, flipY: boolean, settings: Settings = {}): void {
    const { numbers } = this.atlas;
    view.x = settings.key ?? this.key;
    for (const axis of [0, 1]) {
      const [side, period] = [numbers[SIDES + axis], numbers[PERIODS + axis]];
      const sign = axis && flipY ? -1 : 1;
      const texels = sign * side * (settings.origin?.[axis] ?? 0);
      const periods = Math.floor(texels / period);
      view.setComponent(1 + axis, periods >>> 0);
      offset.setComponent(axis, (sign * (texels - periods * period)) / side);
    }
  }
}

/** By the texture's `source`, which its clones share. */
const endless = new WeakMap<object, { surface: Surface; levelled: number }>();

export function addMap(texture: Texture, surface: Surface, levelled: number): void {
  endless.set(texture.source, { surface, levelled });
}

export const mapOf = (texture?: Texture | null) =>
  texture ? endless.get(texture.source) : undefined;

/** All that the shader's text for one map depends on. */
export interface Sampling {
  surface: Surface;
  flipY: boolean;
  levelled: number;
  isSrgb: boolean;
}

/** Undefined if the texture is drawn as any other. */
export function samplingOf(texture?: Texture | null, settings?: Settings): Sampling | undefined {
  const map = mapOf(texture);
  if (!map || !texture || settings?.endless === false) return undefined;
  texture.addEventListener("dispose", map.surface.dispose);
  // The local means are a mip level.
  const hasMeans = texture.minFilter !== LinearFilter && texture.minFilter !== NearestFilter;
  return {
    surface: map.surface,
    flipY: texture.flipY,
    levelled: hasMeans ? map.levelled : 0,
    isSrgb: texture.colorSpace === SRGBColorSpace,
  };
}

/** Tells apart the programs that these maps need. It is empty if none is endless. */
export function programKey(maps: Maps, settings?: Settings): string {
  let key = "";
  for (const slot of SLOTS) {
    const own = samplingOf(maps[slot], settings);
    if (own) key += [slot, own.surface.texture.id, own.flipY, own.levelled, own.isSrgb].join();
  }
  return key;
}
