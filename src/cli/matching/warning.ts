// What `match` says when its result is not to be trusted.
import { counted } from '../format.js';
import { spreadOf } from './partners.js';
import type { Side, SideFlags } from './sides.js';

/** A plan that spreads a point over more than this share of its possible partners says little. */
const NEARLY_UNIFORM = 0.3;
/** Poses of one animal score over 0.9, and a matching at random scores 0. */
const POOR_CORRELATION = 0.7;

export function blurWarning(plan: number[][], { distance }: SideFlags): string | undefined {
  const [n, m] = [plan.length, plan[0].length];
  const spread = spreadOf(plan);
  // Even a sharp plan has to split a point among m / n partners, and one more where they straddle.
  if (spread <= NEARLY_UNIFORM * m || spread <= m / n + 1) return undefined;
  const flag = distance === 'gw' ? '--epsilon' : '--distance';
  return `The plan is nearly uniform: a point is spread over about ${Math.round(spread)} of ${counted(m, 'partner')}, so the best of them means little. Leave out ${flag} for a sharp plan.`;
}

export function distortionWarning(
  correlation: number | undefined,
  sides: Side[],
  { distance }: SideFlags,
): string | undefined {
  if (correlation === undefined || correlation >= POOR_CORRELATION) return undefined;
  const fact = 'The matching does not keep distances well, so many pairs may be wrong.';
  if (distance !== 'gw') return `${fact} Try --distance gw.`;
  // Two samples of a network have few nodes in common, and one node does not stand for the next.
  const isSampledGraph = ({ shape, indices, geometry }: Side): boolean =>
    shape.kind === 'graph' && indices.length < geometry.candidates.length;
  return sides.some(isSampledGraph)
    ? `${fact} Raise --points to keep every node.`
    : `${fact} If the shapes are alike, give --landmarks.`;
}
