// The monotone plan at ε = 0, as the staircase of ../../../numeric/line/exact-plan.ts. Merging the
// running totals of both sets of weights gives its n + m − 1 steps, so no n × m tensor is needed.
import * as tf from '@tensorflow/tfjs-core';
import type { SliceKernels, Slices } from './kernels.js';
import { exceeds, indices, iterate, take, total } from '../rows.js';

/** A step under this share of its level is rounding, and would let a huge value leak across. */
const SLIVER = 2.5e-7;
/** The mass of an empty step. It gives a value of no weight the target at its place. */
const TRACE = 1e-30;

/** Unless these flags say otherwise, WebGL's topk reads its input back and sorts on the CPU. */
const SORT_ON_DEVICE = {
  TOPK_LAST_DIM_CPU_HANDOFF_SIZE_THRESHOLD: 0,
  TOPK_K_CPU_HANDOFF_THRESHOLD: Infinity,
};

/** The stable increasing order of each row. Of a permutation, it is the inverse. */
function argsort(rows: tf.Tensor): tf.Tensor {
  const env = tf.env();
  const flags = tf.getBackend() === 'webgl' ? Object.entries(SORT_ON_DEVICE) : [];
  const before = flags.map(([name]) => env.get(name));
  try {
    flags.forEach(([name, value]) => env.set(name, value));
    return tf.tidy(() => tf.cast(tf.topk(tf.neg(rows), rows.shape[1]).indices, 'float32'));
  } finally {
    flags.forEach(([name], k) => env.set(name, before[k]));
  }
}

/**
 * Gives each entry the total of its run of equal keys. It adds by doubling, since differences of
 * a running total would lose small values.
 */
function runTotals(values: tf.Tensor, keys: tf.Tensor): tf.Tensor {
  const length = keys.shape[1]!;
  const rounds = Math.ceil(Math.log2(length));
  const scan = (
    first: tf.Tensor,
    direction: number,
    join: (own: tf.Tensor, other: tf.Tensor) => tf.Tensor,
  ): tf.Tensor =>
    iterate(rounds, first, (sums, round) => {
      const wanted = tf.add(indices(length), direction * 2 ** round);
      const at = tf.minimum(tf.relu(wanted), length - 1);
      const joined = tf.logicalAnd(tf.equal(take(keys, at), keys), tf.equal(at, wanted));
      return tf.where(joined, join(sums, take(sums, at)), sums);
    });
  // The last entry of each run gets the total, and hands it back.
  return tf.tidy(() => scan(scan(values.clone(), -1, tf.add), 1, (_, later) => later));
}

/** Where each weight ends, as a share of all. Whole weights add up without rounding. */
function levels(weights: tf.Tensor): tf.Tensor {
  return tf.minimum(tf.div(tf.cumsum(weights, 1), total(weights)), 1);
}

/** All but the last two have an entry for each step. The last step is empty. */
type Steps = [
  source: tf.Tensor,
  target: tf.Tensor,
  value: tf.Tensor,
  /** The step's entry of Π. */
  share: tf.Tensor,
  /** The weight of all the sources that have the step's value. */
  atomMass: tf.Tensor,
  /** 1 if the step is its source's last, 0 if it is its target's. */
  endsSource: tf.Tensor,
  lastStepOfSource: tf.Tensor,
  lastStepOfTarget: tf.Tensor,
];

function climb({ x, weights, targetWeights }: Slices): Steps {
  const [n, m] = [x.shape[1]!, targetWeights.shape[1]!];
  const order = argsort(x);
  // Each step ends at the edge of a source or a target, and at a corner the source goes first.
  // Targets of no weight go before all sources if they lead, and after them if they trail.
  const weighted = exceeds(targetWeights, 0);
  const seen = tf.cumsum(weighted, 1);
  const [leads, trails] = [tf.equal(seen, 0), tf.equal(seen, total(weighted))];
  const targetEdges = tf.where(leads, -1, tf.where(trails, 1, levels(targetWeights)));
  const edges = tf.concat([levels(take(weights, order)), targetEdges], 1);
  const merged = argsort(edges);
  const endsSource = tf.cast(tf.less(merged, n), 'float32');
  const passed = tf.cumsum(endsSource, 1, true);
  const source = take(order, tf.minimum(passed, n - 1));
  const target = tf.minimum(tf.sub(indices(n + m), passed), m - 1);
  const end = tf.relu(take(edges, merged));
  const width = tf.sub(
    end,
    tf.slice(
      tf.pad(end, [
        [0, 0],
        [1, 0],
      ]),
      0,
      [-1, n + m],
    ),
  );
  const mass = tf.mul(
    tf.add(tf.mul(width, exceeds(width, tf.mul(end, SLIVER))), TRACE),
    exceeds(take(targetWeights, target), 0),
  );
  const value = take(x, source);
  const atomMass = tf.maximum(runTotals(mass, value), TRACE);
  // By count, not by `merged`: a GPU's running totals can be out of order in their last bit.
  const [sourceEnd, targetEnd] = tf.split(argsort(tf.neg(endsSource)), [n, m], 1);
  return [
    source,
    target,
    value,
    tf.div(mass, atomMass),
    atomMass,
    endsSource,
    take(sourceEnd, argsort(order)),
    targetEnd,
  ];
}

/** Products with the plan of a staircase. */
class Staircase {
  constructor(private readonly steps: Steps) {}

  /** At each step, the total of `u` over the sources that are tied with its own. */
  ofAtoms(u: tf.Tensor): tf.Tensor {
    const [source, , value, , , endsSource] = this.steps;
    return runTotals(tf.mul(take(u, source), endsSource), value);
  }

  ofTargets(p: tf.Tensor): tf.Tensor {
    return take(p, this.steps[1]);
  }

  /** Averages a value of the steps over each row of Π. */
  toSources(perStep: tf.Tensor): tf.Tensor {
    const [, , value, share, , , sourceEnd] = this.steps;
    return take(runTotals(tf.mul(share, perStep), value), sourceEnd);
  }

  /** Πᵀ u, given `ofAtoms(u)`. */
  toTargets(perStep: tf.Tensor): tf.Tensor {
    const [, target, , share, , , , targetEnd] = this.steps;
    return take(runTotals(tf.mul(share, perStep), target), targetEnd);
  }

  /** From the gradient of each step's share. A weight moves every later edge of its side. */
  differentiate(perStep: tf.Tensor): { a: tf.Tensor; b: tf.Tensor } {
    const [, , value, share, atomMass, endsSource, sourceEnd, targetEnd] = this.steps;
    const length = value.shape[1]!;
    const gaps = tf.sub(perStep, runTotals(tf.mul(share, perStep), value));
    const perMass = tf.mul(tf.div(gaps, atomMass), exceeds(atomMass, length * TRACE));
    const edge = tf.sub(perMass, take(perMass, tf.minimum(tf.add(indices(length), 1), length - 1)));
    // Up to a constant. WebGPU's reverse cumsum keeps the first length that it is given.
    const later = (side: tf.Tensor): tf.Tensor => tf.neg(tf.cumsum(tf.mul(edge, side), 1, true));
    return {
      a: take(later(endsSource), sourceEnd),
      b: take(later(tf.sub(1, endsSource)), targetEnd),
    };
  }
}

export const exactKernels: SliceKernels = {
  forward(slices, { readout }) {
    const { a, b, carried } = slices;
    const saved = tf.tidy(() => climb(slices));
    const stairs = new Staircase(saved);
    const output =
      readout === 'toSources'
        ? stairs.toSources(stairs.ofTargets(carried!))
        : tf.div(
            stairs.toTargets(stairs.ofAtoms(tf.mul(a, carried!))),
            tf.maximum(stairs.toTargets(stairs.ofAtoms(a)), TRACE),
          );
    return { output, marginalError: tf.zeros([b.shape[0]]), potential: tf.zerosLike(b), saved };
  },

  backward({ x, a, b, carried }, saved, dOutput, { readout }) {
    const stairs = new Staircase(saved as Steps);
    if (readout === 'toSources') {
      const u = stairs.ofAtoms(dOutput);
      const gradient = stairs.differentiate(tf.mul(u, stairs.ofTargets(carried!)));
      return { ...gradient, x: tf.zerosLike(x), carried: stairs.toTargets(u) };
    }
    const [mass, sum] = [stairs.ofAtoms(a), stairs.ofAtoms(tf.mul(a, carried!))];
    const c = tf.maximum(stairs.toTargets(mass), TRACE);
    const means = stairs.ofTargets(tf.div(stairs.toTargets(sum), c));
    const p = stairs.ofTargets(tf.div(tf.mul(dOutput, exceeds(b, 0)), c));
    const gradient = stairs.differentiate(tf.mul(tf.sub(sum, tf.mul(mass, means)), p));
    const reach = stairs.toSources(p);
    const da = tf.sub(
      tf.add(gradient.a, tf.mul(carried!, reach)),
      stairs.toSources(tf.mul(p, means)),
    );
    return { x: tf.zerosLike(x), a: da, b: gradient.b, carried: tf.mul(a, reach) };
  },
};
