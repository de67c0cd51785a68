import { UsageError } from '../errors.js';
import { counted, type Cell } from '../format.js';
import { extendMatching } from '../matching/extend.js';
import { distanceCorrelation, partnersIn, spreadOf } from '../matching/partners.js';
import { findPlan } from '../matching/plan.js';
import { loadSides, usablePoints, type Side, type SideFlags } from '../matching/sides.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { findShapeFiles } from '../shapes/find.js';
import { checkEpsilonFlag, DISTANCE_NAMES } from '../shapes/load.js';
import { terminal } from '../terminal.js';

export interface MatchFlags extends SideFlags, OutputFlags {
  allPoints?: boolean;
}

/** A plan that spreads a point over more than this share of its possible partners says little. */
const NEARLY_UNIFORM = 0.3;
/** Poses of one animal score over 0.9, and a matching at random scores 0. */
const POOR_CORRELATION = 0.7;

const nameOf = ({ names }: Side, point: number): string => names?.[point] ?? String(point);

function warningFor(
  plan: number[][],
  correlation: number | undefined,
  flags: MatchFlags,
): string | undefined {
  const [n, m] = [plan.length, plan[0].length];
  const spread = spreadOf(plan);
  // Even a sharp plan has to split a point among m / n partners, and one more where they straddle.
  if (spread > NEARLY_UNIFORM * m && spread > m / n + 1) {
    const advice = flags.distance === 'gw' ? '--epsilon' : '--distance';
    return `The plan is nearly uniform: a point is spread over about ${Math.round(spread)} of ${counted(m, 'partner')}, so the best of them means little. Leave out ${advice} for a sharp plan.`;
  }
  if (correlation === undefined || correlation >= POOR_CORRELATION) return undefined;
  const advice =
    flags.distance === 'gw' ? 'If the shapes are alike, give --landmarks.' : 'Try --distance gw.';
  return `The matching does not keep distances well, so many pairs may be wrong. ${advice}`;
}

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
  const warning = warningFor(plan, correlation, flags);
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
