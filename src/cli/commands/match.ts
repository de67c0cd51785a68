import { anchorEnergyPlan, anchorWasserstein, gromovWasserstein } from '../../sweep/index.js';
import { UserError } from '../errors.js';
import { counted } from '../format.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { findShapeFiles } from '../shapes/find.js';
import { DISTANCE_NAMES, loadSpaces } from '../shapes/load.js';
import type { NamedSpace, SpaceFlags } from '../shapes/space.js';
import { terminal } from '../terminal.js';

/** Entries of a plan that are this close count as tied. */
const TIE = 1e-6;

function planOf(
  a: NamedSpace,
  b: NamedSpace,
  { distance, robust, epsilon }: SpaceFlags,
): number[][] {
  if (distance === 'ae') return anchorEnergyPlan(a, b, { robust });
  const solve = distance === 'aw' ? anchorWasserstein : gromovWasserstein;
  return solve(a, b, { robust, epsilon }).plan;
}

export async function match(
  paths: [string, string],
  flags: SpaceFlags & OutputFlags,
): Promise<void> {
  const groups = await findShapeFiles(paths);
  const output = optionalFolder(flags, ['matches.csv'], groups.flat());
  const spaces = groups.length === 2 ? await loadSpaces(groups, flags) : [];
  if (spaces.length !== 2) {
    throw new UserError(
      'match takes two files, with one shape in each. For collections, use compare.',
    );
  }
  const [a, b] = spaces;
  terminal.progress(0.5, 'matching');
  const matches = planOf(a, b, flags).map((row, i) => {
    const largest = row.reduce((x, y) => Math.max(x, y));
    const best = b.points.filter((_, j) => row[j] >= largest * (1 - TIE));
    const share = Number((largest / row.reduce((x, y) => x + y)).toPrecision(6));
    return { point: a.points[i], partner: best[0], share, ties: best.length - 1 };
  });

  const lines = csv([Object.keys(matches[0]), ...matches.map(Object.values)]);
  output?.write({ 'matches.csv': lines });
  const { distance, robust = false } = flags;
  terminal.finish(
    flags,
    { distance, robust, matches, files: output?.paths },
    output
      ? `Matched ${counted(matches.length, 'point')} of ${a.name} to ${b.name} by ${DISTANCE_NAMES[distance]}: ${output.paths['matches.csv']}`
      : lines,
  );
}
