import { UsageError } from '../errors.js';
import { counted, type Cell } from '../format.js';
import { extendMatching } from '../matching/extend.js';
import { distanceCorrelation, partnersIn } from '../matching/partners.js';
import { findPlan } from '../matching/plan.js';
import { loadSides, usablePoints, type Side, type SideFlags } from '../matching/sides.js';
import { blurWarning, distortionWarning } from '../matching/warning.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { findShapeFiles } from '../shapes/find.js';
import { checkEpsilonFlag, DISTANCE_NAMES } from '../shapes/load.js';
import { terminal } from '../terminal.js';

export interface MatchFlags extends SideFlags, OutputFlags {
  allPoints?: boolean;
}

const nameOf = ({ names }: Side, point: number): string => names?.[point] ?? String(point);

export async function match(paths: [string, string], flags: MatchFlags): Promise<void> {
  const { distance, robust = false, landmarks } = flags;
  checkEpsilonFlag(flags);
  if (landmarks !== undefined && distance !== 'gw') {
    throw new UsageError('--landmarks is for --distance gw.');
  }
  const groups = await findShapeFiles(paths);
  const inputs = [...groups.flat(), ...(landmarks ? [landmarks] : [])];
  const output = optionalFolder(flags, ['matches.csv', 'report.html'], inputs);
  const [a, b] = await loadSides(groups, flags);

  terminal.progress(0.5, 'matching');
  const plan = findPlan(a, b, flags);
  const partners = partnersIn(plan);
  const correlation = distanceCorrelation(a.space, b.space, partners);
  const warning = blurWarning(plan, flags) ?? distortionWarning(correlation, [a, b], flags);
  if (warning) terminal.warn(warning);

  const partnerOf = extendMatching(
    a,
    b,
    partners.map(({ row }) => row),
  );
  const rowOf = new Map(a.indices.map((point, row) => [point, row]));
  const points = flags.allPoints
    ? usablePoints(a)
    : a.indices.map((point) => ({ point, standIn: point }));
  const matches = points.map(({ point, standIn }) => {
    const { share, ties } = partners[rowOf.get(standIn) ?? a.neighbourhoods.nearestRow(standIn)];
    return { point: nameOf(a, point), partner: nameOf(b, partnerOf(standIn)), share, ties };
  });
  const table: Cell[][] = [Object.keys(matches[0]), ...matches.map(Object.values)];

  const summary = `Matched ${counted(matches.length, 'point')} of ${a.space.name} to ${b.space.name} by ${DISTANCE_NAMES[distance]}`;
  if (output) {
    const { matchReport } = await import('../report/match.js');
    const shown = (point: number): number =>
      partnerOf(
        flags.allPoints || rowOf.has(point) ? point : a.indices[a.neighbourhoods.nearestRow(point)],
      );
    output.write({
      'matches.csv': csv(table),
      'report.html': matchReport({ a, b, partnerOf: shown, table, summary, correlation, warning }),
    });
  }
  terminal.finish(
    flags,
    { distance, robust, matches, correlation, warning, files: output?.paths },
    output
      ? `${summary}: ${output.paths['matches.csv']}\nReport: ${output.paths['report.html']}`
      : csv(table),
  );
}
