import { reserve } from './measure.js';
import { divideEach, fillEach } from './passes.js';
import { Plan } from './plan.js';
import { Staircase } from './staircase.js';

/** The plan at ε = 0: the monotone one, in which tied values have the same row of Π. */
export class ExactPlan extends Plan {
  readonly steps: Staircase = new Staircase();
  /** The entry of Π at each step. */
  share: Float64Array = new Float64Array(0);
  /** The gradient of each step's share, which `differentiateShares` takes. */
  perStep: Float64Array = new Float64Array(0);

  /** Follows a change of the sides' points. */
  solve(): void {
    const steps = this.steps;
    this.sources.sortIntoAtoms();
    this.targets.sortIntoAtoms();
    steps.climb(this.sources.nodes, this.targets.nodes);
    this.reserveResults();
    this.share = reserve(this.share, steps.count);
    this.perStep = reserve(this.perStep, steps.count);
    this.density = reserve(this.density, this.targets.nodes.count);
    for (let first = 0, end = 0; first < steps.count; first = end) {
      let total: number = 0;
      for (; end < steps.count && steps.source[end] === steps.source[first]; end++)
        total += steps.mass[end];
      for (let s = first; s < end; s++) this.share[s] = total > 0 ? steps.mass[s] / total : 0;
      // An atom of no weight takes the target at its place in the order.
      if (total === 0) this.share[end - 1] = 1;
    }
    this.sumColumns(this.sources.nodes.weight, this.density);
  }

  override sumRows(p: Float64Array, out: Float64Array): void {
    const steps = this.steps;
    const b = this.targets.nodes.weight;
    fillEach(0, this.sources.nodes.count, out);
    for (let s = 0; s < steps.count; s++) {
      const j = steps.target[s];
      out[steps.source[s]] += (this.share[s] * p[j]) / b[j];
    }
  }

  override sumColumns(u: Float64Array, out: Float64Array): void {
    const steps = this.steps;
    const targets = this.targets.nodes;
    fillEach(0, targets.count, out);
    for (let s = 0; s < steps.count; s++)
      out[steps.target[s]] += this.share[s] * u[steps.source[s]];
    divideEach(out, targets.weight, targets.count, out);
  }

  override differentiate(u: Float64Array, p: Float64Array, _qIsSmooth: boolean): boolean {
    const steps = this.steps;
    const b = this.targets.nodes.weight;
    for (let s = 0; s < steps.count; s++) {
      const j = steps.target[s];
      this.perStep[s] = (u[steps.source[s]] * p[j]) / b[j];
    }
    this.differentiateShares();
    for (let j = 0; j < this.targets.nodes.count; j++)
      this.beta[j] -= (this.columnSums[j] * p[j]) / b[j];
    return true;
  }

  /**
   * From `perStep` to `mu`, and to ∂L/∂b in `beta`. The values do not move the plan. A weight moves
   * every later edge between two steps.
   */
  differentiateShares(): void {
    const steps = this.steps;
    const perStep = this.perStep;
    const atoms = this.sources.nodes;
    for (let first = 0, end = 0; first < steps.count; first = end) {
      const atom = steps.source[first];
      let mean: number = 0;
      for (; end < steps.count && steps.source[end] === atom; end++)
        mean += this.share[end] * perStep[end];
      const inverse: number = atoms.weight[atom] > 0 ? 1 / atoms.weight[atom] : 0;
      for (let s = first; s < end; s++) perStep[s] = (perStep[s] - mean) * inverse;
    }
    this.mu[atoms.count - 1] = 0;
    this.beta[this.targets.nodes.count - 1] = 0;
    for (let s = steps.count - 2; s >= 0; s--) {
      const atom = steps.source[s];
      const j = steps.target[s];
      const edge = perStep[s] - perStep[s + 1];
      if (steps.source[s + 1] !== atom) this.mu[atom] = this.mu[atom + 1] - edge;
      else this.beta[j] = this.beta[j + 1] + edge;
    }
    fillEach(0, atoms.count, this.directSlope);
    fillEach(0, atoms.count, this.implicitSlope);
  }
}
