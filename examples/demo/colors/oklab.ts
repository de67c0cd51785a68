// Colours are compared in Oklab, where equal distances look about equally large.
import { convertOklabToRgb, convertRgbToOklab } from 'culori/fn';

export type Triple = [number, number, number];

/** From sRGB levels between 0 and 255. */
export function toOklab([red, green, blue]: Triple): Triple {
  const { l, a, b } = convertRgbToOklab({ r: red / 255, g: green / 255, b: blue / 255 });
  return [l, a, b];
}

/** To sRGB levels, clipped to those that a screen can show. */
export function toLevels([l, a, b]: Triple): Triple {
  const color = convertOklabToRgb({ l, a, b });
  const level = (share: number) => 255 * Math.min(1, Math.max(0, share));
  return [level(color.r), level(color.g), level(color.b)];
}
