// What the passes of the dense solver keep for each problem, and the functions that read it.
//
// The plan is a_i Π_ij, with Π_ij = b_j exp((f_i − C_ij + g_j) / ε + δ_j − logSum_i). f and g stay
// fixed through a stage of ε, so their rounding acts as one small change of the cost, and the small
// δ and logSum keep the digits that they have no room for.
import { MIN_MASS } from '../../line-method.js';
import { float } from '../../webgl/launcher.js';
import type { Program } from '../passes.js';

/** The places of `state` before those of the columns, which have two each. */
export const HEADER = 3;

export const LAYOUT: Program['layout'] = {
  structs: {
    // The last ε, the number of stages before it, and whether an input is not finite.
    Scale: ['epsilon', 'stages', 'isBad'],
    // mean = Σ_j Π_ij v_j
    Row: ['f', 'logSum', 'mean', 'a'],
    // With the column sums c: log(c / b), b − c, S v and the diagonal of S.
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
  // The logit of a point of no weight, which is under any other.
  const float ABSENT = -1e33;

  float boundedExp(float exponent) { return exp(clamp(exponent, -120., 80.)); }`;

export const FUNCTIONS = {
  progressNow: 'Progress progressNow() { return asProgress(state(0)); }',
  newtonNow: 'Newton newtonNow() { return asNewton(state(1)); }',
  searchNow: 'Search searchNow() { return asSearch(state(2)); }',
  columnAt: `Column columnAt(int j) { return asColumn(state(${HEADER} + j)); }`,
  unknownAt: `Unknown unknownAt(int j) { return asUnknown(state(${HEADER} + u.m + j)); }`,
  logit: `
    float logit(int at, Row row, Column column, float epsilon) {
      float gap = row.f - cost(at);
      return clamp((gap + column.g) / epsilon, -1e30, 1e30) + column.delta;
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
