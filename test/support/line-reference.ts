// The full n × m transport on the line in plain float64, with its implicit gradients.
// It shares no code with src, so that it can judge the solvers there.

const TOLERANCE = 1e-11;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const tabulate = (length, entry) => new Float64Array(length).map((_, i) => entry(i));

function dot(left, right, length = left.length) {
  let total = 0;
  for (let i = 0; i < length; i++) total += left[i] * right[i];
  return total;
}

/** Weights that sum to 1, and the way back for their gradient. */
function normalize(weights) {
  const total = sum(weights);
  const shares = Float64Array.from(weights, (weight) => weight / total);
  const backward = (gradient) => {
    const mean = dot(shares, gradient);
    return gradient.map((value) => (value - mean) / total);
  };
  return { shares, backward };
}

/** z = logistic((x − mean) / std), and the way back to x and to the shares `a`. */
function squash(x, a) {
  const origin = x[a.findIndex((share) => share > 0)];
  const shifted = Float64Array.from(x, (value) => value - origin);
  const mean = dot(a, shifted);
  const std = Math.sqrt(sum(shifted.map((value, i) => a[i] * (value - mean) ** 2)));
  const scale = std > 0 ? 1 / std : 0;
  const scores = shifted.map((value) => (value - mean) * scale);
  const z = scores.map((score) => 1 / (1 + Math.exp(-score)));
  const backward = (dz) => {
    const dScores = dz.map((value, i) => value * z[i] * (1 - z[i]));
    const [shift, stretch] = [sum(dScores), dot(dScores, scores)];
    return {
      dx: scores.map((score, i) => scale * (dScores[i] - a[i] * (shift + stretch * score))),
      da: scores.map((score) => -shift * score - (stretch * score ** 2) / 2),
    };
  };
  return { z, backward };
}

/** The columns of Π for the potential `h`, their masses, and the convex function to minimise. */
function evaluate({ z, y, a, b, epsilon }, h) {
  const columns = Array.from(y, () => new Float64Array(z.length));
  const row = new Float64Array(y.length);
  let objective = -dot(b, h);
  for (let i = 0; i < z.length; i++) {
    let [largest, total] = [-Infinity, 0];
    for (let j = 0; j < y.length; j++) {
      row[j] = h[j] - (z[i] - y[j]) ** 2 / epsilon;
      largest = Math.max(largest, row[j]);
    }
    // The floor keeps products clear of subnormal numbers, which are slow.
    for (let j = 0; j < y.length; j++) total += row[j] = Math.exp(Math.max(row[j] - largest, -200));
    for (let j = 0; j < y.length; j++) columns[j][i] = row[j] / total;
    objective += a[i] * (largest + Math.log(total));
  }
  const c = y.map((_, j) => dot(a, columns[j]));
  return { h, columns, c, objective, error: sum(c.map((mass, j) => Math.abs(mass - b[j]))) };
}

/** Solves (S + ridge · diag b) u = right by Cholesky, where S = diag(c) − Πᵀ diag(a) Π. */
function solveSchur({ a, b }, { columns }, ridge, right) {
  const m = b.length;
  const lower = columns.map(() => new Float64Array(m));
  for (let j = 0; j < m; j++) {
    const weighted = columns[j].map((share, i) => share * a[i]);
    lower[j][j] += ridge * b[j];
    // The rows of S sum to zero, which gives its diagonal without cancellation.
    for (let k = 0; k < j; k++) {
      const overlap = dot(weighted, columns[k]);
      lower[j][k] = -overlap;
      lower[j][j] += overlap;
      lower[k][k] += overlap;
    }
  }
  const u = new Float64Array(m);
  for (let j = 0; j < m; j++) {
    const row = lower[j];
    for (let k = 0; k < j; k++) row[k] = (row[k] - dot(row, lower[k], k)) / lower[k][k];
    row[j] = Math.sqrt(row[j] - dot(row, row, j));
    u[j] = (right[j] - dot(row, u, j)) / row[j];
  }
  for (let j = m - 1; j >= 0; j--) {
    u[j] /= lower[j][j];
    for (let k = 0; k < j; k++) u[k] -= lower[j][k] * u[j];
  }
  return u;
}

/** The potential under which neighbouring targets meet where the monotone plan has them meet. */
function monotonePotential({ z, y, a, b, epsilon }) {
  const order = Array.from(z.keys()).sort((i, k) => z[i] - z[k]);
  const h = new Float64Array(y.length);
  let [at, passed, level] = [0, a[order[0]], 0];
  for (let j = 1; j < y.length; j++) {
    level += b[j - 1];
    while (passed < level && at + 1 < z.length) passed += a[order[++at]];
    const border = z[order[at]];
    h[j] = h[j - 1] + ((border - y[j]) ** 2 - (border - y[j - 1]) ** 2) / epsilon;
  }
  return h;
}

/** Newton's method with backtracking. */
function solve(problem) {
  let state = evaluate(problem, monotonePotential(problem));
  for (let iteration = 0; iteration < 200; iteration++) {
    const { h, c, objective, error } = state;
    if (error <= TOLERANCE) return state;
    const residual = problem.b.map((mass, j) => mass - c[j]);
    const step = solveSchur(problem, state, Math.max(1e-3 * error, 1e-12), residual);
    const slope = dot(step, residual);
    for (let length = 1; length > 1e-9; length /= 2) {
      const moved = h.map((value, j) => value + length * step[j]);
      state = evaluate(problem, moved);
      // Near the solution, the decrease is lost in rounding.
      if (state.objective <= objective - 0.1 * length * slope + 1e-10) break;
    }
  }
  throw new Error(`The reference stopped at a marginal error of ${state.error}.`);
}

/**
 * Solves one slice. `weights` may hold zeros or be left out; `targetWeights` must be positive.
 * `toSources(q)` is Π q and `toTargets(v)` is Pᵀ v / c. Each gives its `output`, and
 * `gradients(cotangent)` for `x`, `weights`, `targetWeights` and `carried`.
 */
export function referenceTransport({ x, weights = undefined, targetWeights, epsilon }) {
  const [n, m] = [x.length, targetWeights.length];
  const [sources, targets] = [weights ?? new Float64Array(n).fill(1), targetWeights].map(normalize);
  const [a, b] = [sources.shares, targets.shares];
  if (!b.every((share) => share > 0)) throw new Error('Every target needs some weight.');
  const { z, backward } = squash(x, a);
  const y = tabulate(m, (j) => j / Math.max(m - 1, 1));
  const problem = { z, y, a, b, epsilon };
  const solution = solve(problem);
  const { columns, c } = solution;
  const rowMeans = (entry) =>
    tabulate(n, (i) => columns.reduce((total, column, j) => total + column[i] * entry(i, j), 0));

  /** From ∂L/∂Π, and the part of ∂L/∂a that does not pass through Π. */
  function implicitGradients(dPlan, directDa = new Float64Array(n)) {
    const means = rowMeans(dPlan);
    const centred = (i, j) => dPlan(i, j) - means[i];
    const right = columns.map((column, j) => sum(column.map((share, i) => share * centred(i, j))));
    const lambda = solveSchur(problem, solution, 1e-12, right);
    const mu = rowMeans((_, j) => lambda[j]);
    const dz = rowMeans(
      (i, j) => ((centred(i, j) - a[i] * (lambda[j] - mu[i])) * 2 * (y[j] - z[i])) / epsilon,
    );
    const { dx, da } = backward(dz);
    return {
      x: dx,
      weights: sources.backward(da.map((value, i) => value - mu[i] + directDa[i])),
      targetWeights: targets.backward(lambda),
    };
  }

  function toSources(carried) {
    const gradients = (cotangent) => ({
      ...implicitGradients((i, j) => cotangent[i] * carried[j]),
      carried: tabulate(m, (j) => dot(columns[j], cotangent)),
    });
    return { output: rowMeans((_, j) => carried[j]), gradients };
  }

  function toTargets(carried) {
    const weighted = a.map((share, i) => share * carried[i]);
    const output = c.map((mass, j) => dot(columns[j], weighted) / mass);
    const gradients = (cotangent) => {
      const dCoupling = (i, j) => (cotangent[j] * (carried[i] - output[j])) / c[j];
      return {
        ...implicitGradients((i, j) => a[i] * dCoupling(i, j), rowMeans(dCoupling)),
        carried: rowMeans((i, j) => (a[i] * cotangent[j]) / c[j]),
      };
    };
    return { output, gradients };
  }

  return { marginalError: solution.error, toSources, toTargets };
}
