// Reads and samples the two shapes of `match`.
import { basename } from 'node:path';
import { UserError } from '../errors.js';
import { readShapes } from '../shapes/find.js';
import { noteWhatWasLeftOut } from '../shapes/load.js';
import { measureShape, sampleShape } from '../shapes/space.js';
import type { MeasuredShape, NamedSpace, SpaceFlags } from '../shapes/space.js';
import { terminal } from '../terminal.js';
import { findLandmarks, readLandmarks } from './landmarks.js';
import { Neighbourhoods } from './neighbourhoods.js';

/** Without --points, a shape of up to this many points is kept whole. */
const WHOLE_POINTS = 1000;
/** Gromov–Wasserstein takes cubic time, and this many points place the parts of a surface. */
const GROMOV_POINTS = 500;

export interface SideFlags extends Omit<SpaceFlags, 'points'> {
  points?: number;
  landmarks?: string;
}

/** A shape with its sample. */
export interface Side extends MeasuredShape {
  space: NamedSpace;
  /** The point in each row of the space. */
  indices: number[];
  /** The rows of the landmarks. */
  landmarks: number[];
  neighbourhoods: Neighbourhoods;
}

export async function loadSides(groups: string[][], flags: SideFlags): Promise<Side[]> {
  const pairs =
    flags.landmarks === undefined ? undefined : await readLandmarks(flags.landmarks, flags);
  const shapes = [];
  for (const group of groups.length === 2 ? groups : []) {
    shapes.push(await readShapes(group, flags, terminal.note));
  }
  if (shapes.length !== 2 || shapes.some(({ length }) => length !== 1)) {
    throw new UserError(
      'match takes two files, with one shape in each. For collections, use compare.',
    );
  }
  const measured = shapes.map(([shape]) => measureShape(shape, flags));
  const required = pairs ? findLandmarks(pairs, measured) : [[], []];
  const isLarge = measured.every(({ geometry }) => geometry.candidates.length > WHOLE_POINTS);
  const { points = isLarge && flags.distance === 'gw' ? GROMOV_POINTS : WHOLE_POINTS } = flags;

  const sides = measured.map((shape, side): Side => {
    terminal.progress(side / 4, 'measuring distances');
    const neighbourhoods = new Neighbourhoods(shape.total);
    const hooks = { required: required[side], onRow: neighbourhoods.add };
    const { space, indices } = sampleShape(shape, { points, seed: flags.seed }, hooks);
    const landmarks = required[side].map((point) => indices.indexOf(point));
    return { ...shape, space, indices, landmarks, neighbourhoods };
  });
  const spaces = sides.map(({ space }) => space);
  if (basename(spaces[0].name) !== basename(spaces[1].name)) {
    for (const space of spaces) space.name = basename(space.name);
  }
  noteWhatWasLeftOut(spaces, { ...flags, points });
  return sides;
}

/** The points of the largest component, each with the one that stands in for it. */
export function usablePoints({ geometry, total }: Side): { point: number; standIn: number }[] {
  const usable = new Set(geometry.candidates);
  return Array.from({ length: total }, (_, point) => ({
    point,
    standIn: geometry.standIns?.[point] ?? point,
  })).filter(({ standIn }) => usable.has(standIn));
}
