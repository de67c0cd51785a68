// What each grid of the exact shaders holds. A level is a running total of weight, in the units of
// `Entry.weight`. An atom is a run of sorted entries that have the same value.
import type { Layout } from '../../launcher.js';

const structs = {
  /** One for the slice: its total weight, and how many entries are there, and are not finite. */
  Summary: ['totalWeight', 'present', 'notFinite'],
  /** A source, with its weight scaled by a power of two. `place` is where a merge will put it. */
  Entry: ['value', 'index', 'weight', 'place'],
  /** For each sorted entry, its atom: the levels and the positions at which that begins and ends. */
  Atom: ['low', 'high', 'first', 'end'],
  /**
   * The level at which a target ends, the positions of the atoms that have the mass just over and
   * just under it (n if there is none over it), and the total of the raw target weights.
   */
  Cut: ['level', 'over', 'under', 'totalWeight'],
  /** What a target gets: the mean of what is carried, and its mass. */
  Received: ['mean', 'mass'],
  /** For each sorted entry, what ./gradient.ts finds of its atom. */
  Edges: ['factor', 'atEnd', 'rise'],
};

export const EXACT_LAYOUT: Layout = {
  structs,
  gridTypes: {
    summary: 'Summary',
    entries: 'Entry',
    atoms: 'Atom',
    cuts: 'Cut',
    received: 'Received',
    edges: 'Edges',
    /** For each source, the position of its atom. */
    positions: 'float',
    /** The gradients of the weights, up to a constant, and the weighted means that fix it. */
    da: 'float',
    db: 'float',
    meanDa: 'float',
    meanDb: 'float',
  } satisfies Record<string, keyof typeof structs | 'float'>,
};
