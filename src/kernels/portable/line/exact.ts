// The monotone plan at ε = 0, as the staircase of ../../../numeric/line/exact-plan.ts. Merging the
// running totals of both sets of weights gives its n + m − 1 steps, so no n × m tensor is needed.
import * as tf from '@tensorflow/tfjs';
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
    return tf.tidy(() => tf.topk(rows.neg(), rows.shape[1]).indices.toFloat());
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
      const wanted = indices(length).add(direction * 2 ** round);
      const at = wanted.relu().minimum(length - 1);
      const joined = take(keys, at).equal(keys).logicalAnd(at.equal(wanted));
      return tf.where(joined, join(sums, take(sums, at)), sums);
    });
  // The last entry of each run gets the total, and hands it back.
  return tf.tidy(() => scan(scan(values.clone(), -1, tf.add), 1, (_, later) => later));
}

/** Where each weight ends, as a share of all. Whole weights add up without rounding. */
function levels(weights: tf.Tensor): tf.Tensor {
  return tf.cumsum(weights, 1).div(total(weights)).minimum(1);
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
  const [leads, trails] = [seen.equal(0), seen.equal(total(weighted))];
  const targetEdges = tf.where(leads, -1, tf.where(trails, 1, levels(targetWeights)));
  const edges = tf.concat([levels(take(weights, order)), targetEdges], 1);
  const merged = argsort(edges);
  const endsSource = merged.less(n).toFloat();
  const passed = tf.cumsum(endsSource, 1, true);
  const source = take(order, passed.minimum(n - 1));
  const target = indices(n + m)
    .sub(passed)
    .minimum(m - 1);
  const end = take(edges, merged).relu();
  const width = end.sub(
    end
      .pad([
        [0, 0],
        [1, 0],
      ])
      .slice(0, [-1, n + m]),
  );
  const mass = width
    .mul(exceeds(width, end.mul(SLIVER)))
    .add(TRACE)
    .mul(exceeds(take(targetWeights, target), 0));
  const value = take(x, source);
  const atomMass = runTotals(mass, value).maximum(TRACE);
  // By count, not by `merged`: a GPU's running totals can be out of order in their last bit.
  const [sourceEnd, targetEnd] = tf.split(argsort(endsSource.neg()), [n, m], 1);
  return [
    source,
    target,
    value,
    mass.div(atomMass),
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
    return runTotals(take(u, source).mul(endsSource), value);
  }

  ofTargets(p: tf.Tensor): tf.Tensor {
    return take(p, this.steps[1]);
  }

  /** Averages a value of the steps over each row of Π. */
  toSources(perStep: tf.Tensor): tf.Tensor {
    const [, , value, share, , , sourceEnd] = this.steps;
    return take(runTotals(share.mul(perStep), value), sourceEnd);
  }

  /** Πᵀ u, given `ofAtoms(u)`. */
  toTargets(perStep: tf.Tensor): tf.Tensor {
    const [, target, , share, , , , targetEnd] = this.steps;
    return take(runTotals(share.mul(perStep), target), targetEnd);
  }

  /** From the gradient of each step's share. A weight moves every later edge of its side. */
  differentiate(perStep: tf.Tensor): { a: tf.Tensor; b: tf.Tensor } {
    const [, , value, share, atomMass, endsSource, sourceEnd, targetEnd] = this.steps;
    const length = value.shape[1]!;
    const gaps = perStep.sub(runTotals(share.mul(perStep), value));
    const perMass = gaps.div(atomMass).mul(exceeds(atomMass, length * TRACE));
    const edge = perMass.sub(
      take(
        perMass,
        indices(length)
          .add(1)
          .minimum(length - 1),
      ),
    );
    // Up to a constant. WebGPU's reverse cumsum keeps the first length that it is given.
    const later = (side: tf.Tensor): tf.Tensor => tf.cumsum(edge.mul(side), 1, true).neg();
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
        : stairs
            .toTargets(stairs.ofAtoms(a.mul(carried!)))
            .div(stairs.toTargets(stairs.ofAtoms(a)).maximum(TRACE));
    return { output, marginalError: tf.zeros([b.shape[0]]), potential: tf.zerosLike(b), saved };
  },

  backward({ x, a, b, carried }, saved, dOutput, { readout }) {
    const stairs = new Staircase(saved as Steps);
    if (readout === 'toSources') {
      const u = stairs.ofAtoms(dOutput);
      const gradient = stairs.differentiate(u.mul(stairs.ofTargets(carried!)));
      return { ...gradient, x: tf.zerosLike(x), carried: stairs.toTargets(u) };
    }
    const [mass, sum] = [stairs.ofAtoms(a), stairs.ofAtoms(a.mul(carried!))];
    const c = stairs.toTargets(mass).maximum(TRACE);
    const means = stairs.ofTargets(stairs.toTargets(sum).div(c));
    const p = stairs.ofTargets(dOutput.mul(exceeds(b, 0)).div(c));
    const gradient = stairs.differentiate(sum.sub(mass.mul(means)).mul(p));
    const reach = stairs.toSources(p);
    const da = gradient.a.add(carried!.mul(reach)).sub(stairs.toSources(p.mul(means)));
    return { x: tf.zerosLike(x), a: da, b: gradient.b, carried: a.mul(reach) };
  },
};
