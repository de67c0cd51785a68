// The monotone plan of ../../../../numeric/line/solver/exact-plan.ts. Atoms and targets each cover
// an interval of levels, and an entry of Π is the share of its atom's interval that its target covers.
import type * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernelSettings } from '../../../line.js';
import { LEVEL_ROUNDING } from '../../../line-method.js';
import { float } from '../../launcher.js';
import type { Grids, Launcher } from '../../launcher.js';
import { lineLauncher, sizesOf } from '../inputs.js';
import { EXACT_LAYOUT } from './channels.js';
import { withRangeSums } from './range-sums.js';
import { firstWhere, sortEntries } from './sort.js';

const functions = {
  isFilled: 'bool isFilled() { return summary(0).present > 0.; }',
  isInvalid: `
    bool isInvalid() {
      return summary(0).notFinite > 0. || !isTotal(summary(0).totalWeight) || !isTotal(cuts(0).totalWeight);
    }`,
  topLevel: 'float topLevel() { return atoms(n - 1).high; }',
  levelBefore: 'float levelBefore(int j) { return j > 0 ? cuts(j - 1).level : 0.; }',
  // A target that is too light to change the level still has its mass.
  massOf: `
    float massOf(int j) {
      float width = cuts(j).level - levelBefore(j);
      return width > 0. ? width : targetWeights(j) / cuts(j).totalWeight * topLevel();
    }`,
  // The position of the atom in which cut j lies. At a corner the source goes first.
  atomAtCut: `
    int atomAtCut(int j) {
      Cut cut = cuts(j);
      return int(int(cut.over) < n ? cut.over : cut.under);
    }`,
  targetReaching: `
    int targetReaching(float level) {
      ${firstWhere('j', '0', 'm - 1', 'cuts(i).level >= level && cuts(i).level > 0.')}
      return j;
    }`,
  // The position of source k's atom.
  positionOf: `
    int positionOf(int k) {
      float value = x(k);
      ${firstWhere('position', '0', 'n - 1', 'entries(i).value >= value')}
      return position;
    }`,
};

export function createLauncher(
  inputs: LineInputs,
  settings: LineKernelSettings,
  dOutput?: tf.Tensor,
): Launcher {
  return lineLauncher(inputs, settings, dOutput, { layout: EXACT_LAYOUT, functions });
}

const ENTRY = `
  // A power of two, so that whole weights still add up without rounding.
  float scale = uintBitsToFloat(0x7f000000u - (floatBitsToUint(summary(0).totalWeight) & 0x7f800000u));
  return pack(Entry(isFinite(x(k)) ? x(k) : 0., float(k), weights(k) * scale, 0.));`;

const ATOM = `
  float value = entries(k).value;
  ${firstWhere('first', '0', 'k', 'entries(i).value >= value')}
  ${firstWhere('end', 'k + 1', 'n', 'entries(i).value > value')}
  return pack(Atom(weightsBetween(0, first).x, weightsBetween(0, end).x, float(first), float(end)));`;

const CUT = `
  float total = targetWeightsBetween(0, m).x, upToHere = targetWeightsBetween(0, k + 1).x;
  // A device's division is not exact, even of a number by itself.
  float unit = topLevel() / total, nearestPower = uintBitsToFloat((floatBitsToUint(unit) + 0x400000u) & 0x7f800000u);
  if (nearestPower * total == topLevel()) unit = nearestPower;
  float level = upToHere < total ? min(upToHere * unit, topLevel()) : topLevel();

  // A cut within rounding of an atom's edge moves there, or a huge value would leak across.
  ${firstWhere('around', '0', 'n - 1', 'atoms(i).high >= level')}
  Atom atom = atoms(around);
  float slack = min(${float(LEVEL_ROUNDING)} * atom.high, .25 * (atom.high - atom.low));
  if (level - atom.low < slack) level = atom.low;
  else if (atom.high - level < slack) level = atom.high;

  ${firstWhere('over', '0', 'n', 'atoms(i).high > level')}
  ${firstWhere('under', '0', 'n - 1', 'atoms(i).high >= level')}
  return pack(Cut(level, float(over), float(under), total));`;

/** The grids `summary`, `entries`, `atoms` and `cuts`. */
export function findStaircase(gl: Launcher): Grids {
  const { n, m } = sizesOf(gl);
  const grids: Grids = {};
  grids.summary = gl.reduce(grids, {
    width: 1,
    length: n,
    term: 'vec4 term = pack(Summary(weights(i), float(hasSource(i)), float(!isFinite(x(i)))));',
  });
  grids.entries = sortEntries(gl, gl.grid(n, grids, ENTRY));
  const ofSources = withRangeSums(gl, grids, 'weights', 'n', 'vec4(entries(i).weight)');
  grids.atoms = ofSources.grid(n, grids, ATOM);
  const ofTargets = withRangeSums(gl, grids, 'targetWeights', 'm', 'vec4(targetWeights(i))');
  grids.cuts = ofTargets.grid(m, grids, CUT);
  return grids;
}

/** Three ranges of entries: the atom that the target begins in, those within it, and the one that it ends in. */
const COLUMN_SUM = `
  vec4 columnSum(int j) {
    float low = levelBefore(j), high = cuts(j).level;
    ivec3 first = ivec3(0), end = ivec3(0);
    vec3 share = vec3(0, 1, 0);
    if (low > 0. || low == high) {
      Atom atom = atoms(atomAtCut(low < high ? j - 1 : j));
      first.xy = ivec2(atom.first, atom.end);
      end.x = int(atom.end);
      share.x = (low < high ? min(atom.high, high) - low : massOf(j)) / (atom.high - atom.low);
    }
    if (low < high) end.y = int(cuts(j).over);
    if (low < high && first.y <= end.y && end.y < n) {
      Atom atom = atoms(end.y);
      first.z = int(atom.first);
      end.z = int(atom.end);
      share.z = (high - atom.low) / (atom.high - atom.low);
    }
    vec4 total = vec4(0);
    for (int part = 0; part < 3; part++) {
      if (share[part] > 0.) total += share[part] * sourcesBetween(first[part], end[part]);
    }
    return total;
  }`;

/** A launcher with `columnSum(j)` = Σ_i Π_ij u, and `sourcesBetween`. `u` is a vec4 of sorted entry i. */
export function withColumnSums(gl: Launcher, grids: Grids, u: string): Launcher {
  return withRangeSums(gl, grids, 'sources', 'n', u).with({ functions: { columnSum: COLUMN_SUM } });
}

const ROW_MEAN = `
  vec2 rowMean(Atom atom) {
    int last = targetReaching(atom.high);
    ${firstWhere('first', '0', 'last', 'cuts(i).level > atom.low')}
    if (first == last) return atTarget(last);
    vec4 total = targetsBetween(first + 1, last)
      + (cuts(first).level - atom.low) * vec4(atTarget(first), 1, 0)
      + (atom.high - levelBefore(last)) * vec4(atTarget(last), 1, 0);
    return total.xy / total.z;
  }`;

/** A launcher with `rowMean(atom)` = Σ_j Π_ij v, and `atTarget(j)` = v. `v` is a vec2 of target j. */
export function withRowMeans(gl: Launcher, grids: Grids, v: string): Launcher {
  const withV = gl.with({ functions: { atTarget: `vec2 atTarget(int j) { return ${v}; }` } });
  const summed = withRangeSums(withV, grids, 'targets', 'm', 'massOf(i) * vec4(atTarget(i), 1, 0)');
  return summed.with({ functions: { rowMean: ROW_MEAN } });
}

/** The `u` whose column sums give the readout `toTargets`. */
export const WEIGHTED_CARRIED = 'entries(i).weight * vec4(carried(int(entries(i).index)), 1, 0, 0)';
