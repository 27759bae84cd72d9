/** How a glTF document's materials use its textures. */
import type { Texture } from "three";
import type { Use } from "./compressed.js";
import { alphaTestOf, type MaterialDefinition } from "./gltf.js";

const CORE_SLOTS: Partial<Record<string, string[]>> = {
  baseColorTexture: ["map"],
  occlusionTexture: ["aoMap"],
  metallicRoughnessTexture: ["roughnessMap", "metalnessMap"],
  specularTexture: ["specularIntensityMap"],
};

/** The textures that a material names, in its extensions too, by three.js's names of their slots. */
function slotsIn(definition: unknown): [slot: string, index: number][] {
  if (typeof definition !== "object" || !definition) return [];
  return Object.entries(definition).flatMap(([key, value]: [string, { index?: number } | null]) => {
    const index = key.endsWith("Texture") ? value?.index : undefined;
    if (index === undefined) return slotsIn(value);
    const slots = CORE_SLOTS[key] ?? [key.replace(/Texture$/, "Map")];
    return slots.map((slot): [string, number] => [slot, index]);
  });
}

export const texturesIn = (definition: unknown) => slotsIn(definition).map(([, index]) => index);

/** Each material's use of the textures that `at` gives for their indices. */
export function usesOf(
  materials: MaterialDefinition[],
  at: (index: number) => Texture | undefined,
): Use[] {
  return materials.map((material) => ({
    maps: Object.fromEntries(slotsIn(material).map(([slot, index]) => [slot, at(index)])),
    alphaTest: alphaTestOf(material),
  }));
}
