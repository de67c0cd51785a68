import { UNLABELLED, type Classes } from '../labels/classes.js';
import { BLUE, ORANGE } from './figures.js';

/** The first six are Okabe and Ito's. */
const COLOURS = [
  ...[BLUE, ORANGE, '#009e73', '#cc79a7', '#e6b400', '#56b4e9', '#5e2b97', '#7a4a21', '#1c2330'],
  ...['#8fc31f', '#c2003b', '#00c9c0', '#ff9f80', '#56661a', '#a891ff', '#ff3df0'],
];
export const MOST_COLOURS = COLOURS.length;
const OF_SMALL_CLASSES = '#8b94a3';
const OF_UNLABELLED = '#d3d8e0';

/** No reader tells more colours apart, so the smaller classes of many share a grey. */
export function classColours({ counts }: Classes): (index: number) => string {
  const coloured = [...counts.keys()]
    .sort((a, b) => counts[b] - counts[a])
    .slice(0, MOST_COLOURS)
    .sort((a, b) => a - b);
  return (index) =>
    index === UNLABELLED ? OF_UNLABELLED : (COLOURS[coloured.indexOf(index)] ?? OF_SMALL_CLASSES);
}
