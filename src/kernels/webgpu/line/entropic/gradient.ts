// The implicit gradient. With G = ∂L/∂Π, it solves S λ = Σ_i Π_ik (G_ik − Σ_l Π_il G_il) on the nodes.
import { MIN_MASS } from '../../../line-method.js';
import type { Shader } from '../batch.js';
import { TARGET_PANELS } from './panels.js';
import { PLAN, SUM_COLUMN } from './plan.js';
import { schurSource } from './schur.js';
import type { Memory } from './schur.js';

/** G_ik is rowFactor(i) · gain(i, k). */
const GAIN = /* wgsl */ `
  ${PLAN}

  fn rowFactor(i: i32) -> f32 {
    if (toSources()) { return dOutput[s * u.n + i]; }
    return a(i);
  }

  fn gain(i: i32, k: i32) -> f32 {
    if (toSources()) { return nodeValue(k); }
    return (value(i) - nodeValue(k)) * (dNode(k) / nodeC(k));
  }
`;

/** A team for each node, for 'toTargets'. It is the transpose of the interpolation. */
export const GATHER_UPSTREAM: Shader = {
  name: 'gatherUpstream',
  source: /* wgsl */ `
    ${TARGET_PANELS}

    fn run() {
      let span = targetsOfPanel(part / nodesPerPanel());
      var own = 0.0;
      for (var j = span.first + lane; nodeB(part) > 0 && j < span.end; j += u.lanes) {
        if (b(j) > 0) { own += dOutput[s * u.m + j] * lagrange(part, j); }
      }
      let total = teamSum(own);
      if (lane == 0) { setDNode(part, total); }
    }`,
};

/** A thread for each source: its row's mean gain, measured from that at its pivot. */
export const MEAN_GAINS: Shader = {
  name: 'meanGains',
  source: /* wgsl */ `
    ${GAIN}

    fn run() {
      let i = part;
      if (status() != VALID || a(i) < 0) { return; }
      let atPivot = gain(i, i32(pivotOf(i)));
      var mean = 0.0;
      for (var k = 0; k < u.columns; k++) { mean += planEntry(i, column(k)) * (gain(i, k) - atPivot); }
      setMeanGain(i, mean);
    }`,
};

/** A team for each node: the system's right side and, for 'toSources', the gradient of its value. */
export const RIGHT_SIDE: Shader = {
  name: 'adjointRightSide',
  source: /* wgsl */ `
    ${GAIN}
    ${SUM_COLUMN}

    fn term(i: i32, k: i32) -> vec2f {
      let centred = (gain(i, k) - gain(i, i32(pivotOf(i)))) - meanGain(i);
      return select(rowFactor(i) * vec2f(centred, 1), vec2f(), rowFactor(i) == 0);
    }

    fn run() {
      let sums = teamSumColumn(part);
      if (lane != 0) { return; }
      setLambda(part, sums.x);
      if (toSources()) { setDNode(part, sums.y); }
    }`,
};

/** A workgroup for each slice. It turns `lambda` from the right side into the solution. */
export function adjointShader(memory: Memory): Shader {
  const source = /* wgsl */ `
    ${schurSource(memory)}

    const ACCURACY = 1e-5;
    const MAX_PRODUCTS = 64;

    fn run() {
      if (agree(status() != VALID)) { return; }
      loadProblem();
      for (var j = lane; j < m; j += THREADS) {
        let k = i32(at(NODE, j));
        put(START, j, nodeStart(k));
        put(CORRECTION, j, nodeCorrection(k));
        put(STEP, j, lambda(k));
        put(ADDED, j, 0);
      }
      evaluate();
      solveSchur(ACCURACY, MAX_PRODUCTS);
      // A Jacobi step, for the columns that are too light to count in that system.
      multiply(STEP);
      for (var j = lane; j < m; j += THREADS) {
        let k = i32(at(NODE, j));
        setLambda(k, at(STEP, j) + (lambda(k) - at(IMAGE, j)) / max(at(C, j), ${MIN_MASS}));
      }
    }`;
  return { name: 'adjointSolve', source };
}

/** A thread for each source, and then for each target: the gradients of w, a, b and what is carried. */
export const POINT_GRADIENTS: Shader = {
  name: 'pointGradients',
  source: /* wgsl */ `
    ${GAIN}
    ${TARGET_PANELS}

    /** ∂w_i is 2 / ε times the covariance of y and G_i − a_i λ in row i. Returns ∂carried. */
    fn differentiateSource(i: i32) -> f32 {
      let best = i32(pivotOf(i));
      let atPivot = vec3f(nodeY(best), gain(i, best), lambda(best));
      var means = vec3f();
      var products = vec2f();
      var perMass = 0.0;
      for (var k = 0; k < u.columns; k++) {
        let share = planEntry(i, column(k));
        let gaps = vec3f(nodeY(k), gain(i, k), lambda(k)) - atPivot;
        means += share * gaps;
        products += share * gaps.x * gaps.yz;
        if (!toSources()) { perMass += share * (dNode(k) / nodeC(k)); }
      }
      let covariances = products - means.x * means.yz;
      let direct = select(rowFactor(i) * covariances.x, 0, rowFactor(i) == 0);
      setDW(i, u.slope * (direct - a(i) * covariances.y));
      setDA(i, select(atPivot.y + means.y, 0, toSources()) - (atPivot.z + means.z));
      return a(i) * perMass;
    }

    /** Returns ∂carried. A weight also moves what the nodes of its panel carry. */
    fn differentiateTarget(j: i32) -> f32 {
      let nodes = nodesAround(j);
      var forWeight = 0.0;
      var perMass = 0.0;
      for (var k = nodes.first; k < nodes.end; k++) {
        if (nodeB(k) == 0) { continue; }
        let share = lagrange(k, j);
        forWeight += share * lambda(k);
        if (!toSources()) { continue; }
        let own = share * dNode(k) / nodeB(k);
        perMass += own;
        forWeight += own * (value(j) - nodeValue(k));
      }
      setDB(j, forWeight);
      return b(j) * perMass;
    }

    fn run() {
      let isValid = status() == VALID;
      let wantsCarried = u.dCarriedIsWanted == 1;
      var found = 0.0;
      if (part < u.n) {
        let isPresent = !(a(part) < 0);
        if (isValid && isPresent) { found = differentiateSource(part); }
        if (wantsCarried && !toSources()) {
          dCarried[s * u.n + part] = reported(found, status(), isPresent);
        }
      } else {
        let j = part - u.n;
        if (isValid && b(j) > 0) { found = differentiateTarget(j); }
        if (wantsCarried && toSources()) {
          dCarried[s * u.m + j] = reported(found, status(), j < i32(targetCount()));
        }
      }
    }`,
};

/** A team for each slice. It goes back through the squash, and the normalisation of the weights. */
export const INPUT_GRADIENTS: Shader = {
  name: 'inputGradients',
  source: /* wgsl */ `
    fn dScore(i: i32) -> f32 {
      return dW(i) * (0.25 - w(i) * w(i));
    }

    fn run() {
      var own = vec4f();
      for (var i = lane; i < u.n; i += u.lanes) {
        if (a(i) >= 0) { own += vec4f(dScore(i), dScore(i) * score(i), 0, 0); }
        if (a(i) > 0) { own.z += a(i) * dA(i); }
      }
      for (var j = lane; j < u.m; j += u.lanes) {
        if (b(j) > 0) { own.w += b(j) * dB(j); }
      }
      let totals = teamReduce(own, 4);

      for (var i = lane; i < u.n; i += u.lanes) {
        var forValue = dW(i);
        var forWeight = dA(i) - totals.z;
        if (u.squash == 1) {
          // A score depends on every value and weight, through their mean and deviation.
          forValue = (dScore(i) - a(i) * (totals.x + score(i) * totals.y)) * inverseDeviation();
          forWeight -= score(i) * totals.x + (score(i) * score(i) - 1) * totals.y / 2;
        }
        let isPresent = !(a(i) < 0);
        if (u.dXIsWanted == 1) { dX[s * u.n + i] = reported(forValue, status(), isPresent); }
        if (u.dWeightsIsWanted == 1) {
          dWeights[s * u.n + i] = reported(forWeight / weightTotal(), status(), isPresent);
        }
      }
      for (var j = lane; u.dTargetWeightsIsWanted == 1 && j < u.m; j += u.lanes) {
        let forWeight = select(0, (dB(j) - totals.w) / targetTotal(), b(j) > 0);
        dTargetWeights[s * u.m + j] = reported(forWeight, status(), j < i32(targetCount()));
      }
    }`,
};
