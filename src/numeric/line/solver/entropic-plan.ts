import { minInt } from '../../integers.js';
import type { Int } from '../../integers.js';
import { Band } from './band.js';
import { Coupling } from './coupling.js';
import { reserve } from './measure.js';
import { NewtonSolver } from './newton.js';
import { addMultiple, divideEach, fillEach, logEach, multiplyEach } from './passes.js';
import { Plan } from './plan.js';
import { SavedPlan } from './saved-plan.js';
import { Reduction } from './reduction.js';
import { Resolution } from './resolution.js';
import { SchurSolver } from './schur.js';
import { SolverSettings } from './settings.js';
import { Side } from './side.js';
import { Staircase } from './staircase.js';
import { quantileStart } from './start.js';

/** After this many iterations, a warm start gives way to a cold one. */
const WARM_ITERATIONS: Int = 30;
/** Densities under the tolerance times exp(−this) are dropped. */
const CUTOFF_MARGIN: number = 5;
/** From this tolerance up, the density's entries are taken to float32's accuracy, which is faster. */
const FLOAT32_TOLERANCE: number = 1e-6;

/**
 * The plan at ε > 0. Newton's method solves it between the rules of the two sides. Its density is
 * then extended to their nodes, and panels that do not hold it well are halved and solved again.
 */
export class EntropicPlan extends Plan {
  /** τ on the targets' rule. */
  tau: Float64Array = new Float64Array(0);
  /** 2 / ε */
  readonly slope: number;
  readonly schur: SchurSolver;
  /** The coupling of the nodes. */
  onNodes: Coupling;
  private readonly onRules: Coupling;
  private readonly extended: Coupling;
  /** From the targets' nodes to the sources' rule, which gives ψ at those nodes. */
  private readonly transposed: Band;
  private readonly cutoff: number;
  private logWeights: Float64Array = new Float64Array(0);
  private readonly newton: NewtonSolver;
  private readonly reduction: Reduction;
  private readonly resolution: Resolution;
  private readonly steps: Staircase = new Staircase();
  /** τ on the targets' nodes. */
  private nodeTau: Float64Array = new Float64Array(0);
  private perRow: Float64Array = new Float64Array(0);
  private meanOffset: Float64Array = new Float64Array(0);
  private perColumn: Float64Array = new Float64Array(0);
  /** b λ at the nodes, where λ solves the adjoint system. */
  private adjointMass: Float64Array = new Float64Array(0);
  private trend: Float64Array = new Float64Array(0);
  private onRule: Float64Array = new Float64Array(0);

  constructor(
    sources: Side,
    targets: Side,
    private readonly settings: SolverSettings,
  ) {
    super(sources, targets);
    const slope = 2 / settings.epsilon;
    const cutoff = CUTOFF_MARGIN - Math.log(Math.max(1e-14, Math.min(1e-4, settings.tolerance)));
    const mayRound = settings.tolerance >= FLOAT32_TOLERANCE;
    const onRules = new Coupling(slope, cutoff, true, mayRound);
    const extended = new Coupling(slope, cutoff, false, mayRound);
    const schur = new SchurSolver(onRules);
    this.slope = slope;
    this.onRules = onRules;
    this.onNodes = onRules;
    this.extended = extended;
    this.cutoff = cutoff;
    this.transposed = new Band(mayRound);
    this.schur = schur;
    this.newton = new NewtonSolver(schur);
    this.reduction = new Reduction(settings, sources, targets);
    this.resolution = new Resolution(extended, sources, targets);
  }

  /**
   * Follows a change of the sides' points, and returns the marginal error. If `warm`, the search starts
   * from `tau`, for which the settings must keep the targets.
   */
  solve(warm: boolean, tolerance: number): number {
    this.reduction.findCells();
    this.reduction.choosePanels();
    this.reduction.apply(this.sources);
    this.reduction.apply(this.targets);
    let error = this.solveRules(warm, tolerance);
    this.extend(false);
    while (this.refine()) {
      error = this.solveRules(this.settings.keepsTargets, tolerance);
      this.extend(false);
    }
    return error;
  }

  /** Writes what `restore` needs. */
  save(saved: SavedPlan): void {
    saved.rewind(this.sources.savedSize + this.targets.savedSize + 2 * this.targets.nodes.count);
    this.sources.save(saved);
    this.targets.save(saved);
    saved.write(this.tau, this.targets.rule.count);
    if (this.targets.hasPanels) saved.write(this.nodeTau, this.targets.nodes.count);
  }

  /** Rebuilds the plan that `solve` found for the same points. */
  restore(saved: SavedPlan): void {
    this.sources.restore(saved);
    this.targets.restore(saved);
    this.setUpRules();
    saved.read(this.tau, this.targets.rule.count);
    if (this.targets.hasPanels) saved.read(this.nodeTau, this.targets.nodes.count);
    this.schur.evaluate(this.tau);
    this.extend(true);
  }

  override sumRows(p: Float64Array, out: Float64Array): void {
    this.onNodes.sumRows(p, out);
  }

  override sumColumns(u: Float64Array, out: Float64Array): void {
    this.onNodes.sumColumns(u, out);
  }

  /**
   * With q = p / b, solve S λ = Σ_i u_i Π_ij (q_j − (Π q)_i) and let μ = Π λ. Then ∂b = λ, ∂a = −μ,
   * and ∂w_i is 2 / ε times the covariance of y and u_i q − a_i λ under row i of Π.
   */
  override differentiate(u: Float64Array, p: Float64Array, qIsSmooth: boolean): boolean {
    const rows = this.sources.nodes.count;
    this.findTrend(p, qIsSmooth);
    const solved = this.solveAdjoint(u, p);
    this.onNodes.sumRows(this.adjointMass, this.mu);
    this.onNodes.sumCentredRows(this.targets.nodes.weight, this.meanOffset);
    this.onNodes.sumCentredRows(p, this.directSlope);
    this.onNodes.sumCentredRows(this.adjointMass, this.implicitSlope);
    for (let i = 0; i < rows; i++) {
      this.directSlope[i] =
        this.slope * (this.directSlope[i] - this.rowSums[i] * this.meanOffset[i]);
      this.implicitSlope[i] =
        this.slope * (this.mu[i] * this.meanOffset[i] - this.implicitSlope[i]);
    }
    return solved;
  }

  /** What the linear solve of a gradient aims for. */
  get gradientAccuracy(): number {
    return Math.max(1e-10, Math.min(1e-5, this.settings.tolerance));
  }

  /**
   * λ is as rough as q is, and close to (q − trend) · columnSums, where the trend is the smooth part of
   * q. So only the rest of λ is solved for, which is smooth, and small enough for the rule to get right.
   */
  private findTrend(p: Float64Array, qIsSmooth: boolean): void {
    const sources = this.sources.nodes;
    const targets = this.targets.nodes;
    if (!qIsSmooth) {
      fillEach(0, targets.count, this.trend);
    } else if (!this.targets.hasPanels) {
      divideEach(p, targets.weight, targets.count, this.trend);
    } else {
      multiplyEach(sources.weight, this.rowSums, sources.count, this.perRow);
      this.onNodes.sumColumns(this.perRow, this.trend);
    }
  }

  /**
   * Sets `adjointMass` and `beta`. With ℓ = b (q − trend) · columnSums, the rest of λ solves S x = b R,
   * where R = trend · columnSums + kᵀ (a · k ℓ − u · rowSums).
   */
  private solveAdjoint(u: Float64Array, p: Float64Array): boolean {
    const sources = this.sources.nodes;
    const targets = this.targets;
    const rule = targets.rule;
    const m = targets.nodes.count;
    const b = targets.nodes.weight;
    const mass = this.adjointMass;
    for (let j = 0; j < m; j++) {
      mass[j] =
        this.density[j] > 0
          ? ((p[j] - b[j] * this.trend[j]) * this.columnSums[j]) / this.density[j]
          : 0;
    }
    this.onNodes.sumRows(mass, this.mu);
    for (let i = 0; i < sources.count; i++) {
      this.perRow[i] = sources.weight[i] * this.mu[i] - u[i] * this.rowSums[i];
    }
    this.onNodes.sumColumns(this.perRow, this.beta);
    for (let j = 0; j < m; j++)
      this.perColumn[j] = this.trend[j] * this.columnSums[j] + this.beta[j];
    targets.interpolate(this.perColumn, rule, rule.weight, false, this.onRule);
    const solved = this.schur.solve(this.onRule, this.gradientAccuracy, null);
    multiplyEach(this.onRule, rule.weight, rule.count, this.onRule);
    targets.gather(rule, this.onRule, this.perColumn);
    addMultiple(this.perColumn, 1, m, mass);
    if (!this.settings.variesTargetWeights) return solved;
    // At the nodes x = R + kᵀ (a · k (b x)), and β = x − trend · columnSums.
    this.onNodes.sumRows(this.perColumn, this.perRow);
    multiplyEach(this.perRow, sources.weight, sources.count, this.perRow);
    this.onNodes.sumColumns(this.perRow, this.perColumn);
    addMultiple(this.perColumn, 1, m, this.beta);
    return solved;
  }

  private solveRules(warm: boolean, tolerance: number): number {
    const maxIterations = this.settings.maxIterations;
    this.setUpRules();
    if (warm) {
      const limit = minInt(maxIterations, WARM_ITERATIONS);
      const error = this.newton.solve(this.tau, true, tolerance, limit);
      if (error < Infinity && (error <= tolerance || limit === maxIterations)) return error;
      this.setUpRules();
    }
    quantileStart(this.sources.rule, this.targets.rule, this.slope, this.steps, this.tau);
    return this.newton.solve(this.tau, false, tolerance, maxIterations);
  }

  private setUpRules(): void {
    const rows = this.sources.nodes.count;
    const columns = this.targets.nodes.count;
    this.onRules.setUp(this.sources.rule, this.targets.rule, this.targets.rule.weight);
    this.schur.setUp();
    this.reserveResults();
    this.perRow = reserve(this.perRow, rows);
    this.logWeights = reserve(this.logWeights, rows);
    this.meanOffset = reserve(this.meanOffset, rows);
    this.tau = reserve(this.tau, columns);
    this.nodeTau = reserve(this.nodeTau, columns);
    this.perColumn = reserve(this.perColumn, columns);
    this.adjointMass = reserve(this.adjointMass, columns);
    this.trend = reserve(this.trend, columns);
    this.onRule = reserve(this.onRule, columns);
  }

  /** Sets `onNodes` from the solution on the rules. `nodeTau` is found, unless it `isKnown`. */
  private extend(isKnown: boolean): void {
    const sources = this.sources;
    const targets = this.targets;
    this.onNodes = sources.hasPanels || targets.hasPanels ? this.extended : this.onRules;
    if (this.onNodes === this.extended) {
      this.extended.setUp(sources.nodes, targets.nodes, targets.nodeMass);
      if (targets.hasPanels && !isKnown) this.extendTau();
      this.extended.evaluate(targets.hasPanels ? this.nodeTau : this.tau);
    }
    this.density = this.onNodes.density;
  }

  /** ψ(y) = −log Σ_i a_i exp(φ_i + 2 w_i y / ε), over the sources' rule. */
  private extendTau(): void {
    const rule = this.sources.rule;
    const nodes = this.targets.nodes;
    const offsets = this.perRow;
    logEach(rule.weight, rule.count, this.logWeights);
    this.onRules.writeRowPotential(offsets);
    addMultiple(this.logWeights, 1, rule.count, offsets);
    this.transposed.fill(nodes, rule, this.slope, offsets, this.logWeights, this.cutoff);
    fillEach(1, rule.count, offsets);
    this.transposed.multiply(offsets, this.nodeTau);
    logEach(this.nodeTau, nodes.count, this.nodeTau);
    for (let j = 0; j < nodes.count; j++) {
      this.nodeTau[j] = this.extended.logMass[j] + this.transposed.shift[j] - this.nodeTau[j];
    }
  }

  /** Halves the panels that need it. False if there are none. */
  private refine(): boolean {
    const limit = this.reduction.panelError;
    let refinesSources = false;
    let refinesTargets = false;
    if (this.sources.hasPanels) {
      this.resolution.checkSources();
      refinesSources = this.sources.panels.refine(this.resolution.errors, limit);
    }
    if (this.targets.hasPanels) {
      this.resolution.checkTargets();
      refinesTargets = this.targets.panels.refine(this.resolution.errors, limit);
    }
    if (refinesSources) this.reduction.apply(this.sources);
    if (refinesTargets) this.reduction.apply(this.targets);
    return refinesSources || refinesTargets;
  }
}
