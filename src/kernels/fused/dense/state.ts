// What the passes of the dense solver keep for each problem, and the functions that read it.
//
// The plan is a_i Π_ij, with Π_ij = b_j exp((f_i − C_ij + g_j) / ε + δ_j − logSum_i). f and g stay
// fixed through a stage of ε, so their rounding acts as one small change of the cost, and the small
// δ and logSum keep the digits that they have no room for. Under a penalty the plan's sums are
// not a and b, but those times exp(rowShift) and exp(columnShift).
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import { MIN_MASS } from '../../line-method.js';
import { float } from '../../webgl/launcher.js';
import type { Program } from '../passes.js';

/** The places of `state` before those of the columns, which have two each. */
export const HEADER = 3;

export const LAYOUT: Program['layout'] = {
  structs: {
    // The last ε, the number of stages before it, whether an input is bad, and a factor on the penalties.
    Scale: ['epsilon', 'stages', 'isBad', 'penalty'],
    // mean = Σ_j Π_ij v_j
    Row: ['f', 'logSum', 'mean', 'a'],
    // With the column sums c: Sinkhorn's step log(c / b), b − c, S v and the diagonal of S. Under a
    // penalty b is shifted, and S is the H of ../../portable/dense/system.ts.
    Sums: ['logRatio', 'residual', 'product', 'diagonal'],

    // The parts of `state`. `stage` counts down to 0.
    Progress: ['phase', 'stage', 'epsilon', 'rounds'],
    Newton: ['error', 'damping', 'steps', 'firstEnergy'],
    // The slope at the start of a Newton step, and the lengths between which its best one lies.
    Search: ['slope', 'tooShort', 'tooLong', 'tries'],
    // v is the direction of conjugate gradients.
    Column: ['g', 'delta', 'b', 'v'],
    // Their unknown, residual and preconditioner, and the potential that the stage before found.
    Unknown: ['x', 'r', 'diagonal', 'previous'],
  },
  gridTypes: { scale: 'Scale', rows: 'Row', sums: 'Sums' },
};

export const PRELUDE = `
  // The phases. Each says what the sums of the coming round are for.
  const float NEW_STAGE = 0.;
  const float SINKHORN = 1.;
  const float PRODUCT = 2.;
  const float TRIAL = 3.;
  const float SETTLED = 4.;
  const float DONE = 5.;

  const float MIN_MASS = ${float(MIN_MASS)};
  // The logit of a point of no weight or a forbidden pair, which is under any other.
  const float ABSENT = -1e33;

  float boundedExp(float exponent) { return exp(clamp(exponent, -120., 80.)); }
  // 0 for a sum in logarithms that had no terms.
  float reached(float logSum) { return select(logSum, 0., logSum < 0.1 * ABSENT); }
  float logOf(float weight) {
    return select(${float(LOG_OF_ZERO)}, log(max(weight, MIN_MASS)), weight > 0.);
  }`;

/** The cost of a pair: read from a tensor, or found from the grid `points`, which has x and then y. */
export const COST_FUNCTIONS = {
  stored: 'float costAt(int i, int j) { return cost(i * u.m + j); }',
  clouds: `
    float costAt(int i, int j) {
      float sum = 0.;
      for (int part = 0; part < u.parts; part++) {
        vec4 gap = points(i * u.parts + part) - points((u.n + j) * u.parts + part);
        sum += dot(gap, gap);
      }
      return select(sum, sqrt(sum), u.takesRoot > 0);
    }`,
};

/** Without a penalty these are constants, and their arithmetic is compiled away. */
export function penaltyFunctions(isPenalised: boolean): Record<string, string> {
  const bodies = {
    // κ = ε / ρ
    'rowKappa()': 'u.rowSoftness * progressNow().epsilon / scale(0).penalty',
    'columnKappa()': 'u.columnSoftness * progressNow().epsilon / scale(0).penalty',
    'rowTilt(Row row)': `rowKappa() / (1. + rowKappa()) *
      (row.logSum - row.f / progressNow().epsilon - u.ownEntropy * logOf(row.a))`,
    'columnTilt(Column column)': `-columnKappa() *
      (column.g / progressNow().epsilon + column.delta + u.ownEntropy * logOf(column.b))`,
    'rowShift(Row row)': 'rowTilt(row) - masses(0).x',
    'columnShift(Column column)': 'columnTilt(column) - masses(1).x',
  };
  const functions = Object.entries(bodies).map(([head, body]) => [
    head.split('(')[0],
    `float ${head} { return ${isPenalised ? body : '0.'}; }`,
  ]);
  const shifted = (shift: string): string => (isPenalised ? ` * boundedExp(${shift})` : '');
  return {
    ...Object.fromEntries(functions),
    rowMass: `float rowMass(Row row) { return row.a${shifted('rowShift(row)')}; }`,
    columnMass: `float columnMass(Column column) { return column.b${shifted('columnShift(column)')}; }`,
  };
}

export const FUNCTIONS = {
  progressNow: 'Progress progressNow() { return asProgress(state(0)); }',
  newtonNow: 'Newton newtonNow() { return asNewton(state(1)); }',
  searchNow: 'Search searchNow() { return asSearch(state(2)); }',
  columnAt: `Column columnAt(int j) { return asColumn(state(${HEADER} + j)); }`,
  unknownAt: `Unknown unknownAt(int j) { return asUnknown(state(${HEADER} + u.m + j)); }`,
  logit: `
    float logit(int i, int j, Row row, Column column, float epsilon) {
      float entry = costAt(i, j);
      float gap = row.f - entry;
      float allowed = clamp((gap + column.g) / epsilon, -1e30, 1e30) + column.delta;
      return select(ABSENT, allowed, isFinite(entry));
    }`,
};

/** The statements that return place k of `state`, from variables named after its parts. */
export const RETURN_STATE = `
  if (k == 0) { return packProgress(progress); }
  if (k == 1) { return packNewton(newton); }
  if (k == 2) { return packSearch(search); }
  if (k < ${HEADER} + u.m) { return packColumn(column); }
  return packUnknown(unknown);`;

/** The column that place k of `state` belongs to. The header takes the first. */
export const COLUMN_OF_PLACE = `max(k - ${HEADER}, 0) % u.m`;

/** The statements that declare those variables, as they stand. */
export const READ_STATE = `
  int j = ${COLUMN_OF_PLACE};
  Progress progress = progressNow();
  Newton newton = newtonNow();
  Search search = searchNow();
  Column column = columnAt(j);
  Unknown unknown = unknownAt(j);`;
