// A change of colours, known on an even lattice in sRGB and interpolated in between: a 3-D LUT.
import { cross, range } from 'd3';
import { toLevels, toOklab, type Triple } from './oklab.js';

const SIDE = 33;
const STEP = 255 / (SIDE - 1);
/** How far apart neighbours lie in a table of shifts. */
const BLUE = 3;
const GREEN = SIDE * BLUE;
const RED = SIDE * GREEN;

const levels = range(SIDE).map((i) => i * STEP);
const NODES = cross(levels, levels).flatMap(([red, green]) =>
  levels.map((blue): Triple => [red, green, blue]),
);

/** The nodes' colours in Oklab. */
export const LATTICE = NODES.map(toOklab);

/** What each node gains in red, green and blue, given the Oklab colours that they go to. */
export function tabulateShifts(moved: Float32Array): Float32Array {
  const shifts = new Float32Array(3 * NODES.length);
  NODES.forEach((before, node) => {
    const at = 3 * node;
    const after = toLevels([moved[at], moved[at + 1], moved[at + 2]]);
    for (let channel = 0; channel < 3; channel++) {
      shifts[at + channel] = after[channel] - before[channel];
    }
  });
  return shifts;
}

/**
 * Writes the shift of `color` into `shift`. It blends the four corners of the tetrahedron that holds
 * the colour: half the reads of a cube's eight, and a grey depends on the grey nodes alone.
 */
export function interpolate(shifts: Float32Array, color: Float64Array, shift: Float64Array): void {
  // The factor keeps level 255 inside the last cell.
  const scale = 0.99999 / STEP;
  const red = color[0] * scale;
  const green = color[1] * scale;
  const blue = color[2] * scale;
  const r = red - (red | 0);
  const g = green - (green | 0);
  const b = blue - (blue | 0);
  const most = r > g ? (r > b ? r : b) : g > b ? g : b;
  const least = r < g ? (r < b ? r : b) : g < b ? g : b;
  const middle = r + g + b - most - least;
  // The corners lie on a path across the cell, which takes the axes in the order of those fractions.
  const first = (red | 0) * RED + (green | 0) * GREEN + (blue | 0) * BLUE;
  const last = first + RED + GREEN + BLUE;
  const second = first + (r === most ? RED : g === most ? GREEN : BLUE);
  const third = last - (b === least ? BLUE : g === least ? GREEN : RED);
  for (let channel = 0; channel < 3; channel++) {
    shift[channel] =
      (1 - most) * shifts[first + channel] +
      (most - middle) * shifts[second + channel] +
      (middle - least) * shifts[third + channel] +
      least * shifts[last + channel];
  }
}
