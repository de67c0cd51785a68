// The method of ../../../numeric/dense/potential.ts as a state machine. Every round makes the same
// two passes over the cost, which give the column sums and one product with the Schur complement S.
// Each problem then decides for itself what they were for: a Sinkhorn step, an iteration of
// conjugate gradients, or a trial of a Newton step. So it branches and stops with no read.
import type { Pass } from '../passes.js';
import { HEADER, READ_STATE, RETURN_STATE } from './state.js';

export const ROUND_CONSTANTS = `
  // ε falls by this factor from one stage to the next.
  const float STAGE_RATIO = 4.;
  // The stages before the last stop at this error, or when they have had their part of this share
  // of the rounds.
  const float STAGE_ERROR = 3e-3;
  const float STAGE_SHARE = 0.55;
  // Sinkhorn steps are cheaper than Newton steps while each leaves less than this of the error.
  const float FAST_CONTRACTION = 0.5;
  const float FIRST_DAMPING = 0.03;
  // A step must end where the slope is within this share of the slope at its start.
  const float MAX_SLOPE_LEFT = 0.5;
  const float MAX_BISECTIONS = 8.;
  // The rounds kept for a line search and a Sinkhorn step, once conjugate gradients have ended.
  const float CLOSING_ROUNDS = 5.;
  // A share of the mass, or a slope, that is float32's rounding.
  const float ROUNDING = 1e-7;
  // Under this error, a Newton step that gains nothing has met float32's floor.
  const float NEAR_FLOOR = 2e-5;
  // Under this share of a direction's energy, the curvature along it is rounding.
  const float MIN_CURVATURE = 1e-9;`;

/** A term is a logit x and three values, which are summed with the weights exp(x − the largest x). */
const SOFTMAX = {
  identity: 'vec4(-1e35, 0, 0, 0)',
  join: `
    float fade = boundedExp(-abs(term.x - total.x));
    if (term.x > total.x) { total = vec4(term.x, total.yzw * fade + term.yzw); }
    else { total = vec4(total.x, total.yzw + term.yzw * fade); }`,
};

export const IS_DONE = 'progressNow().phase == DONE';

export function rowPass(n: number, m: number): Pass {
  return {
    width: n,
    length: m,
    setup: 'Row row = rows(k); float epsilon = progressNow().epsilon;',
    term: `
      Column column = columnAt(i);
      float exponent = select(ABSENT, logit(k, i, row, column, epsilon), column.b > 0.);
      vec4 term = vec4(exponent, column.b, column.b * column.v, 0);`,
    combine: SOFTMAX,
    finish: `
      Row found = rows(k);
      Progress progress = progressNow();
      if (progress.phase == DONE) { return packRow(found); }
      found.logSum = reached(total.x + log(max(total.y, MIN_MASS)));
      found.mean = total.z / max(total.y, MIN_MASS);
      if (progress.phase == NEW_STAGE) {
        found.f -= progress.epsilon * found.logSum;
        found.logSum = 0.;
      }
      return packRow(found);`,
  };
}

/** Under a penalty: the logarithms of the totals of the tilted weights, for rows and for columns. */
export function massPass(n: number): Pass {
  return {
    width: 2,
    length: n,
    term: `
      Row row = rows(i);
      Column column = columnAt(min(i, u.m - 1));
      float weight = select(select(0., column.b, i < u.m), row.a, k == 0);
      float tilt = select(columnTilt(column), rowTilt(row), k == 0);
      vec4 term = vec4(select(ABSENT, tilt, weight > 0.), weight, 0, 0);`,
    combine: SOFTMAX,
    finish: 'return vec4(reached(total.x + log(max(total.y, MIN_MASS))));',
  };
}

/** In logarithms, so that a Sinkhorn step also finds the potential of a target of no weight. */
function columnPass(n: number, m: number): Pass {
  return {
    width: m,
    length: n,
    setup: 'Column column = columnAt(k); float epsilon = progressNow().epsilon;',
    // S_jj = Σ_i a_i Π_ij (1 − Π_ij), and a little more: where it all but vanishes, dividing by it
    // would magnify rounding.
    term: `
      Row row = rows(i);
      float exponent = select(ABSENT, logit(i, k, row, column, epsilon) - row.logSum, row.a > 0.);
      float elsewhere = max(1. - column.b * boundedExp(exponent), 0.) + 1e-3;
      vec4 term = vec4(exponent + select(0., rowShift(row), row.a > 0.), row.a, row.a * (column.v - row.mean), row.a * elsewhere);`,
    combine: SOFTMAX,
    finish: `
      if (${IS_DONE}) { return vec4(0); }
      Column column = columnAt(k);
      float unit = column.b * boundedExp(total.x);
      float c = unit * total.y;
      float wanted = columnMass(column);
      float logRatio = reached(total.x + log(max(total.y, MIN_MASS)) - columnShift(column));
      float tau = 1. / (1. + rowKappa());
      float added = rowKappa() * tau * c + columnKappa() * wanted;
      return packSums(Sums(logRatio / (1. + columnKappa()), wanted - c,
        tau * unit * total.z + added * column.v, tau * unit * total.w + added));`,
  };
}

export const ROUND_FUNCTIONS = {
  // It shrinks with the error, and holds each entry of a Newton step to about 1 / damping.
  ridge: `
    float ridge(Newton newton, Column column, Sums own) {
      float b = columnMass(column);
      return newton.damping * (newton.error * b + abs(own.residual)) + ROUNDING * b + MIN_MASS;
    }`,
  // Column j's part of the four totals that a round needs. For conjugate gradients, the last two
  // give the next residual's energy before that residual exists, which saves a second sum.
  summands: `
    vec4 summands(int j) {
      Column column = columnAt(j);
      Unknown unknown = unknownAt(j);
      Sums own = sums(j);
      if (progressNow().phase != PRODUCT) {
        return vec4(abs(own.residual), own.residual, unknown.x * own.residual, columnMass(column) * column.delta);
      }
      float image = own.product + ridge(newtonNow(), column, own) * column.v;
      float z = unknown.r / unknown.diagonal;
      return vec4(unknown.r * z, column.v * image, z * image, image * (image / unknown.diagonal));
    }`,
};

/** One iteration on (S + ridge) x = r. It declares whether that was the last. */
const CONJUGATE_GRADIENTS = `
  float energy = max(tally.x, 1e-35);
  if (search.tries == 0.) { newton.firstEnergy = energy; }
  bool isCurved = tally.y > MIN_CURVATURE * energy;
  float alpha = select(0., energy / max(tally.y, 1e-37), isCurved);
  float nextEnergy = max(energy - alpha * (2. * tally.z - alpha * tally.w), 0.);
  unknown.x += alpha * column.v;
  unknown.r -= alpha * (own.product + ridge(newton, column, own) * column.v);
  column.v = unknown.r / unknown.diagonal + nextEnergy / energy * column.v;
  search.slope += alpha * energy;
  search.tries += 1.;
  bool isSolved = !isCurved || search.tries >= u.maxProducts ||
    nextEnergy <= u.accuracy * u.accuracy * newton.firstEnergy;`;

/** Starts them on a right-hand side that is in `unknown.r`. */
const START_SYSTEM = `
  unknown.x = 0.;
  unknown.diagonal = own.diagonal + ridge(newton, column, own);
  column.v = unknown.r / unknown.diagonal;
  search = Search(0., 0., 1., 0.);
  progress.phase = PRODUCT;`;

/** Apart from a constant, the potential is close to linear in ε, so two stages predict the next. */
const NEXT_STAGE = `
  float found = column.g + progress.epsilon * (column.delta - own.logRatio - tally.w);
  float before = select(unknown.previous, found, progress.stage == problem.stages);
  column.g = found + (found - before) / STAGE_RATIO;
  column.delta = 0.;
  unknown.previous = found;
  newton.damping = FIRST_DAMPING;
  progress.stage -= 1.;
  progress.epsilon = select(progress.epsilon / STAGE_RATIO, problem.epsilon, progress.stage == 0.);
  progress.phase = NEW_STAGE;`;

/** What follows a round of the solve. */
export const ADVANCE_SOLVE = `
  Scale problem = scale(0);
  bool isLastStage = progress.stage == 0.;
  float share = STAGE_SHARE * (problem.stages - progress.stage + 1.) / max(problem.stages, 1.);
  float roundsLeft = floor(u.rounds * select(share, 1., isLastStage)) - progress.rounds;

  if (progress.phase == PRODUCT) {
    ${CONJUGATE_GRADIENTS}
    if (isSolved || roundsLeft <= CLOSING_ROUNDS) {
      column.delta += unknown.x;
      column.v = 0.;
      search.tries = 0.;
      progress.phase = TRIAL;
    }
  } else {
    float error = tally.x;
    bool isMet = error <= select(max(STAGE_ERROR, u.tolerance), u.tolerance, isLastStage);
    bool isAtFloor = progress.phase == SETTLED && error < NEAR_FLOOR && error > 0.9 * newton.error;
    bool isSlow = progress.phase == SETTLED ||
      (progress.phase == SINKHORN && error > FAST_CONTRACTION * newton.error);
    bool isSpent = isSlow && newton.steps >= floor(u.maxSteps * select(share, 1., isLastStage));
    bool hasEnded = isMet || isAtFloor || isSpent || (roundsLeft <= 0. && progress.phase != TRIAL);

    if (progress.phase == NEW_STAGE) {
      // f has just moved, and its rounding with it, so this error is only a guide.
      column.delta -= own.logRatio;
      newton.error = error;
      progress.phase = SINKHORN;
    } else if (hasEnded && isLastStage) {
      if (column.b == 0.) { column.delta -= own.logRatio; }
      newton.error = error;
      progress.phase = DONE;
    } else if (hasEnded) {
      ${NEXT_STAGE}
    } else if (progress.phase == TRIAL) {
      // A step that is too long is bisected until it ends near a kink of the objective.
      float tried = select(0.5 * (search.tooShort + search.tooLong), 1., search.tries == 0.);
      float slopeLeft = tally.z / max(search.slope, ROUNDING);
      bool isLong = slopeLeft < -MAX_SLOPE_LEFT;
      bool isShort = slopeLeft > MAX_SLOPE_LEFT && tried < 1.;
      if ((isLong || isShort) && search.tries < MAX_BISECTIONS && roundsLeft > 1.) {
        if (isLong) { search.tooLong = tried; } else { search.tooShort = tried; }
        column.delta += (0.5 * (search.tooShort + search.tooLong) - tried) * unknown.x;
        search.tries += 1.;
      } else {
        // A Sinkhorn step settles the light columns.
        column.delta -= own.logRatio;
        newton.damping = select(min(newton.damping / tried, 10.), max(newton.damping / 4., 1e-3), tried == 1.);
        progress.phase = SETTLED;
      }
    } else if (isSlow && roundsLeft > CLOSING_ROUNDS) {
      newton.error = error;
      newton.steps += 1.;
      // S x always sums to 0, so the total that rounding leaves is taken out.
      unknown.r = own.residual - columnMass(column) * tally.y;
      ${START_SYSTEM}
    } else {
      column.delta -= own.logRatio;
      newton.error = error;
      progress.phase = SINKHORN;
    }
  }`;

/** What follows a round of a lone system in S. Its first round finds the diagonal. */
export const ADVANCE_SYSTEM = `
  if (progress.phase == PRODUCT) {
    ${CONJUGATE_GRADIENTS}
    if (isSolved) { progress.phase = DONE; }
  } else {
    ${START_SYSTEM}
  }`;

/** The passes of a round. With `repeatsTotals`, each place of the state sums them for itself. */
export function roundPasses(
  n: number,
  m: number,
  advance: string,
  repeatsTotals: boolean,
  isPenalised: boolean,
): Record<string, Pass> {
  const totals = { length: m, term: 'vec4 term = summands(i);' };
  const state = {
    width: HEADER + 2 * m,
    finish: `
      if (${IS_DONE}) { return state(k); }
      ${READ_STATE}
      Sums own = sums(j);
      vec4 tally = ${repeatsTotals ? 'total' : 'totals(0)'};
      progress.rounds += 1.;
      ${advance}
      ${RETURN_STATE}`,
  };
  const overCost = {
    rows: rowPass(n, m),
    ...(isPenalised && { masses: massPass(n) }),
    sums: columnPass(n, m),
  };
  return repeatsTotals
    ? { ...overCost, state: { ...state, ...totals } }
    : { ...overCost, totals: { width: 1, ...totals }, state };
}
