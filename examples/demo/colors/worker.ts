import * as tf from '@tensorflow/tfjs';
import { transportMap } from 'tfjs-ot';
import type { InputFile } from 'tfjs-ot/formats';
import { measure, readAll, serve } from '../site/backend.js';
import { drawLandscape } from './landscape.js';
import { LATTICE, tabulateShifts } from './lattice.js';
import type { Triple } from './oklab.js';
import type { Palette } from './palette.js';
import { openFile, openPicture, saveRecolored, type Picture } from './picture.js';
import { recolor } from './recolor.js';
import { SCENES, type SceneName } from './scenes.js';

/** The source is the picture that changes, and the target lends its colours. */
export type Role = 'source' | 'target';
export interface Settings {
  epsilon: number;
  marginalPenalty?: number;
}

const pictures = {} as Record<Role, Picture>;

/** Where `colors` go, in Oklab, three numbers each. */
async function move(colors: Triple[], settings: Settings): Promise<Float32Array> {
  const source = pictures.source.palette;
  const { moved } = await readAll(() => {
    const at = tf.tensor2d(colors);
    const mapTo = (target: Palette) =>
      transportMap(source.colors, target.colors, {
        weights: source.weights,
        targetWeights: target.weights,
        at,
        ...settings,
      });
    // Smoothing draws colours together, even in a map to their own palette. Taking that one away
    // keeps the picture's contrast, and leaves it unchanged when it is its own target.
    return { moved: at.add(mapTo(pictures.target.palette)).sub(mapTo(source)) };
  });
  return moved;
}

/** What the page shows of a picture. */
function describe({ name, width, height, format, preview, palette }: Picture) {
  return { name, width, height, format, preview, palette };
}

const methods = {
  async open(role: Role, from: SceneName | InputFile) {
    pictures[role] = await (typeof from === 'string'
      ? openPicture(from, drawLandscape(SCENES[from]))
      : openFile(from));
    return describe(pictures[role]);
  },
  swap() {
    [pictures.source, pictures.target] = [pictures.target, pictures.source];
  },
  preview: (settings: Settings) =>
    measure(async () => {
      const { preview, guide, palette } = pictures.source;
      const moved = await move([...LATTICE, ...palette.colors], settings);
      const pixels = structuredClone(preview);
      recolor(pixels, tabulateShifts(moved), guide);
      const colors = palette.colors.map((_, i) => {
        const start = 3 * (LATTICE.length + i);
        return [...moved.subarray(start, start + 3)] as Triple;
      });
      return { pixels, palette: { ...palette, colors } };
    }),
  async save(settings: Settings) {
    const { name, format } = pictures.source;
    const blob = await saveRecolored(
      pictures.source,
      tabulateShifts(await move(LATTICE, settings)),
    );
    const stem = name.replace(/\.\w+$/, '');
    return { blob, name: `${stem} recoloured.${format === 'png' ? 'png' : 'jpg'}` };
  },
};
serve(methods);

export type ColorsWorker = typeof methods;
export type Shown = ReturnType<typeof describe>;
