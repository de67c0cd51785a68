// The plan entry by entry, and the gradient of any function of it. The solver must be the JavaScript
// one, and have kept its sources and its targets, so that its nodes are their atoms.
import type { EntropicPlan } from './solver/entropic-plan.js';
import type { ExactPlan } from './solver/exact-plan.js';
import { SLACK } from './solver/measure.js';
import type { TransportSolver } from './solver/transport.js';

type Numbers = Float32Array | Float64Array;

/** `j` counts the targets that have weight, and `at` is the entry's place in the whole n × m matrix. */
type EntryVisitor = (source: number, j: number, entry: number, at: number, step: number) => void;

/** The sources of atom g are members[starts[g] … starts[g + 1]). */
function membersOfAtoms({ sources }: TransportSolver): { starts: Int32Array; members: Int32Array } {
  const { group, count } = sources.points;
  const starts = new Int32Array(sources.nodes.count + 1);
  for (let i = 0; i < count; i++) starts[group[i] + 1]++;
  for (let atom = 0; atom < sources.nodes.count; atom++) starts[atom + 1] += starts[atom];
  const members = new Int32Array(count);
  const next = starts.slice();
  for (let i = 0; i < count; i++) members[next[group[i]]++] = i;
  return { starts, members };
}

/** Visits the entries of Π that are not zero. At ε = 0, `step` is an entry's step of the staircase. */
function forEachEntry(solver: TransportSolver, visit: EntryVisitor): void {
  const { starts, members } = membersOfAtoms(solver);
  const { m } = solver.buffers;
  const visitAtom = (atom: number, j: number, entry: number, step: number): void => {
    const column = solver.gridIndex(j);
    for (let k = starts[atom]; k < starts[atom + 1]; k++)
      visit(members[k], j, entry, members[k] * m + column, step);
  };
  if (solver.exact) {
    const { steps, share } = solver.exact;
    for (let s = 0; s < steps.count; s++) visitAtom(steps.source[s], steps.target[s], share[s], s);
    return;
  }
  const { band, rowScale, columnScale, columns } = solver.entropic!.onNodes;
  for (let j = 0; j < band.columns; j++) {
    const scale = columnScale[j] * columns.weight[j];
    for (let atom = band.first[j]; atom < Math.min(band.end[j], band.rows); atom++) {
      visitAtom(atom, j, rowScale[atom] * band.entries[band.origin[j] + atom] * scale, 0);
    }
  }
}

export function writePlan(solver: TransportSolver, out: Numbers): void {
  forEachEntry(solver, (_source, _j, entry, at) => (out[at] = entry));
}

/** Leaves the gradient of Σ G_ij Π_ij in the solver's buffers. False if its linear solve fell short. */
export function differentiatePlan(solver: TransportSolver, G: Numbers): boolean {
  const { plan, sources, targets, buffers } = solver;
  buffers.signal.fill(0);
  let solved = true;
  if (solver.exact) differentiateExact(solver, solver.exact, G);
  else solved = differentiateEntropic(solver, solver.entropic!, G);
  for (let i = 0; i < Math.min(buffers.n, buffers.dWeights.length); i++) {
    buffers.dWeights[i] = -plan.mu[sources.points.group[i]];
  }
  if (buffers.dTargetWeights.length > 0)
    buffers.dTargetWeights.set(plan.beta.subarray(0, targets.nodes.count));
  solver.backpropagateInputs();
  return solved;
}

function differentiateExact(solver: TransportSolver, plan: ExactPlan, G: Numbers): void {
  plan.perStep.fill(0);
  forEachEntry(solver, (_source, _j, _entry, at, step) => (plan.perStep[step] += G[at]));
  plan.differentiateShares();
}

/**
 * With Ḡ_i = Σ_j Π_ij G_ij, solve S λ = Σ_i Π_ij (G_ij − Ḡ_i) and let μ = Π λ. Then ∂b = λ,
 * ∂a = −μ, and ∂w_i is 2 / ε times the covariance of y and G_i − a_i λ under row i.
 */
function differentiateEntropic(solver: TransportSolver, plan: EntropicPlan, G: Numbers): boolean {
  const { points } = solver.sources;
  const { position: y, weight: b, count: m } = solver.targets.nodes;
  const { centre } = plan.onNodes.band;
  const meanG = new Float64Array(points.count);
  forEachEntry(solver, (source, _j, entry, at) => (meanG[source] += entry * G[at]));
  const lambda = plan.beta.fill(0);
  forEachEntry(solver, (source, j, entry, at) => (lambda[j] += entry * (G[at] - meanG[source])));
  const solved = plan.schur.solve(lambda, plan.gradientAccuracy, null);
  plan.sumRows(
    new Float64Array(m + SLACK).map((_, j) => b[j] * lambda[j]),
    plan.mu,
  );
  const dw = solver.buffers.signal;
  forEachEntry(solver, (source, j, entry, at) => {
    const atom = points.group[source];
    const centred = G[at] - meanG[source] - points.weight[source] * (lambda[j] - plan.mu[atom]);
    dw[source] += plan.slope * entry * centred * (y[j] - centre[atom]);
  });
  return solved;
}
