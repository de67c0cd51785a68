// The monotone plan at ε = 0, as the staircase of ../../../numeric/line/solver/exact-plan.ts. Merging the
// running totals of both sets of weights gives its n + m − 1 steps, so no n × m tensor is needed.
import * as tf from '@tensorflow/tfjs-core';
import { LEVEL_ROUNDING } from '../../line-method.js';
import type { NormalizedInputs, NormalizedKernels } from './normalized.js';
import { checkIndexable, exceeds, indices, iterate, padAxis, take, total } from '../rows.js';

/** The mass of an empty step. It gives a value of no weight the target at its place. */
const EMPTY_STEP_MASS = 1e-30;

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
  return tf.tidy(() => {
    // The last entry of each run gets the total, and hands it back.
    const runningTotals = scan(values.clone(), -1, tf.add);
    return scan(runningTotals, 1, (_, later) => later);
  });
}

/** Where each weight ends, as a share of all. Whole weights add up without rounding. */
function levels(weights: tf.Tensor): tf.Tensor {
  return tf.minimum(tf.div(tf.cumsum(weights, 1), total(weights)), 1);
}

/** The n + m steps of each slice. The last is empty. */
type Steps = {
  /** For each step: the index of its source, that of its target, and its source's x. */
  source: tf.Tensor;
  target: tf.Tensor;
  value: tf.Tensor;
  /** The step's entry of Π. */
  share: tf.Tensor;
  /** The weight of all the sources that have the step's value. */
  atomMass: tf.Tensor;
  /** 1 if the step is its source's last, 0 if it is its target's. */
  endsSource: tf.Tensor;
  /** [slices, n] */
  lastStepOfSource: tf.Tensor;
  /** [slices, m] */
  lastStepOfTarget: tf.Tensor;
};

/** The order in which they are saved for the backward pass. */
const STEP_FIELDS = [
  'source',
  'target',
  'value',
  'share',
  'atomMass',
  'endsSource',
  'lastStepOfSource',
  'lastStepOfTarget',
] as const;

function findSteps({ x, weights, targetWeights }: NormalizedInputs): Steps {
  const n = x.shape[1]!;
  const m = targetWeights.shape[1]!;
  checkIndexable(n + m);
  const order = argsort(x);
  // Each step ends at the edge of a source or a target, and at a corner the source goes first.
  // Targets of no weight go before all sources if they lead, and after them if they trail.
  const weighted = exceeds(targetWeights, 0);
  const seen = tf.cumsum(weighted, 1);
  const leads = tf.equal(seen, 0);
  const trails = tf.equal(seen, total(weighted));
  const targetEdges = tf.where(leads, -1, tf.where(trails, 1, levels(targetWeights)));
  const edges = tf.concat([levels(take(weights, order)), targetEdges], 1);
  const merged = argsort(edges);
  const endsSource = tf.cast(tf.less(merged, n), 'float32');
  const sourcesBefore = tf.cumsum(endsSource, 1, true);
  const source = take(order, tf.minimum(sourcesBefore, n - 1));
  const target = tf.minimum(tf.sub(indices(n + m), sourcesBefore), m - 1);

  const end = tf.relu(take(edges, merged));
  const begin = tf.slice(padAxis(end, 1, 1, 0), 0, [-1, n + m]);
  const width = tf.sub(end, begin);
  const trueWidth = tf.mul(width, exceeds(width, tf.mul(end, LEVEL_ROUNDING)));
  const targetHasWeight = exceeds(take(targetWeights, target), 0);
  const mass = tf.mul(tf.add(trueWidth, EMPTY_STEP_MASS), targetHasWeight);
  const value = take(x, source);
  const atomMass = tf.maximum(runTotals(mass, value), EMPTY_STEP_MASS);
  // By count, not by `merged`: a GPU's running totals can be out of order in their last bit.
  const [lastStepByRank, lastStepOfTarget] = tf.split(argsort(tf.neg(endsSource)), [n, m], 1);
  const lastStepOfSource = take(lastStepByRank, argsort(order));
  const share = tf.div(mass, atomMass);
  return { source, target, value, share, atomMass, endsSource, lastStepOfSource, lastStepOfTarget };
}

/** Products with Π, from its steps. An atom is a set of sources that have the same value. */
class MonotonePlan {
  constructor(private readonly steps: Steps) {}

  /** At each step, the total of `u` over its atom. */
  ofAtoms(u: tf.Tensor): tf.Tensor {
    const { source, value, endsSource } = this.steps;
    return runTotals(tf.mul(take(u, source), endsSource), value);
  }

  /** At each step, its target's entry of `v`. */
  ofTargets(v: tf.Tensor): tf.Tensor {
    return take(v, this.steps.target);
  }

  /** Averages a value of the steps over each row of Π. */
  toSources(perStep: tf.Tensor): tf.Tensor {
    const { value, share, lastStepOfSource } = this.steps;
    return take(runTotals(tf.mul(share, perStep), value), lastStepOfSource);
  }

  /** Πᵀ u, given `ofAtoms(u)`. */
  toTargets(perStep: tf.Tensor): tf.Tensor {
    const { target, share, lastStepOfTarget } = this.steps;
    return take(runTotals(tf.mul(share, perStep), target), lastStepOfTarget);
  }

  /** The gradients of the weights, from that of each step's share. */
  differentiate(dShare: tf.Tensor): { a: tf.Tensor; b: tf.Tensor } {
    const { value, share, atomMass, endsSource, lastStepOfSource, lastStepOfTarget } = this.steps;
    const length = value.shape[1]!;
    // Through share = mass / atomMass, unless all of the atom's steps are empty.
    const centred = tf.sub(dShare, runTotals(tf.mul(share, dShare), value));
    const dMass = tf.mul(tf.div(centred, atomMass), exceeds(atomMass, length * EMPTY_STEP_MASS));
    // An edge widens its own step, and narrows the next.
    const nextStep = tf.minimum(tf.add(indices(length), 1), length - 1);
    const dEdge = tf.sub(dMass, take(dMass, nextStep));
    // A weight moves every later edge of its side. Up to a constant, their sum is minus that of
    // the earlier ones. This avoids a reverse cumsum, which on WebGPU keeps the first length it saw.
    const sumLater = (side: tf.Tensor): tf.Tensor =>
      tf.neg(tf.cumsum(tf.mul(dEdge, side), 1, true));
    return {
      a: take(sumLater(endsSource), lastStepOfSource),
      b: take(sumLater(tf.sub(1, endsSource)), lastStepOfTarget),
    };
  }
}

export const exactKernels: NormalizedKernels = {
  forward(inputs, { readout, withPotential }) {
    const { a, b, carried } = inputs;
    const steps = tf.tidy(() => findSteps(inputs));
    const plan = new MonotonePlan(steps);
    let output: tf.Tensor;
    if (readout === 'toSources') {
      output = plan.toSources(plan.ofTargets(carried!));
    } else {
      const received = plan.toTargets(plan.ofAtoms(tf.mul(a, carried!)));
      const c = tf.maximum(plan.toTargets(plan.ofAtoms(a)), EMPTY_STEP_MASS);
      output = tf.div(received, c);
    }
    const saved = STEP_FIELDS.map((name) => steps[name]);
    const potential = withPotential ? tf.zerosLike(b) : undefined;
    return { output, marginalError: tf.zeros([b.shape[0]]), potential, saved };
  },

  backward({ x, a, b, carried }, saved, dOutput, { readout, constants = [] }) {
    const movesEdges = !constants.includes('weights') || !constants.includes('targetWeights');
    const steps = Object.fromEntries(STEP_FIELDS.map((name, k) => [name, saved[k]])) as Steps;
    const plan = new MonotonePlan(steps);
    if (readout === 'toSources') {
      const dAtoms = plan.ofAtoms(dOutput);
      const viaPlan = movesEdges
        ? plan.differentiate(tf.mul(dAtoms, plan.ofTargets(carried!)))
        : {};
      return { ...viaPlan, x: tf.zerosLike(x), carried: plan.toTargets(dAtoms) };
    }
    const atomMass = plan.ofAtoms(a);
    const c = tf.maximum(plan.toTargets(atomMass), EMPTY_STEP_MASS);
    const perMass = plan.ofTargets(tf.div(tf.mul(dOutput, exceeds(b, 0)), c));
    const meanPerMass = plan.toSources(perMass);
    const ofValues = { x: tf.zerosLike(x), carried: tf.mul(a, meanPerMass) };
    if (!movesEdges) return ofValues;
    // The gradient of Π_ij is a_i (carried_i − output_j) dOutput_j / c_j.
    const atomSum = plan.ofAtoms(tf.mul(a, carried!));
    const output = plan.ofTargets(tf.div(plan.toTargets(atomSum), c));
    const gaps = tf.sub(atomSum, tf.mul(atomMass, output));
    const viaPlan = plan.differentiate(tf.mul(gaps, perMass));
    // At a fixed Π, a_i is in both the numerator and the denominator of each output.
    const viaNumerator = tf.mul(carried!, meanPerMass);
    const viaDenominator = plan.toSources(tf.mul(perMass, output));
    const da = tf.sub(tf.add(viaPlan.a, viaNumerator), viaDenominator);
    return { ...ofValues, a: da, b: viaPlan.b };
  },
};
