import { seededRandom } from '../../src/numeric/random';
import { readSpaces } from '../../src/sweep/space/input';
import { distortionBetween } from '../../src/sweep/transport/distortion';

const [n, m] = [40, 60];
const random = seededRandom(1);
// Not symmetric, and with different means.
const [first, second] = [n, m].map((size) =>
  Array.from({ length: size }, () => Array.from({ length: size }, () => size * random())),
);
const distortion = distortionBetween(...readSpaces('test', { first, second }));

/** Each point spreads over a band of `width` columns, and every sum is that of the weights. */
function bandedPlan(width, shift) {
  const units = 120;
  const plan = new Float64Array(n * m);
  for (let unit = 0; unit < units; unit++) {
    for (let k = 0; k < width; k++) {
      const column = (Math.floor((unit * m) / units) + shift + k) % m;
      plan[Math.floor((unit * n) / units) * m + column] += 1 / (units * width);
    }
  }
  return plan;
}

function naiveValue(plan) {
  let total = 0;
  plan.forEach((mass, e) =>
    plan.forEach((other, f) => {
      const gap = first[Math.floor(e / m)][Math.floor(f / m)] - second[e % m][f % m];
      total += mass * other * gap ** 2;
    }),
  );
  return total;
}

test.each([1, 10])('the value of a plan with a band of %i is the sum over all pairs', (width) => {
  const plan = bandedPlan(width, 0);
  expect(distortion.valueAt(plan)).toBeCloseTo(naiveValue(plan), 9);
  expect(distortion.valueAt(plan, distortion.gradientAt(plan))).toBeCloseTo(naiveValue(plan), 9);
});

// A step of four entries is summed pair by pair, and one of hundreds by a matrix product.
test.each([
  ['a swap', { 0: 1e-3, 7: -1e-3, [5 * m]: -1e-3, [5 * m + 7]: 1e-3 }],
  ['a shift', bandedPlan(10, 3).map((mass, at) => mass - bandedPlan(10, 0)[at])],
])('the curvature along %s is the second difference of the value', (_, entries) => {
  const plan = bandedPlan(m, 0);
  const step = plan.map((_, at) => entries[at] ?? 0);
  const [back, here, ahead] = [-1, 0, 1].map((t) =>
    naiveValue(plan.map((mass, at) => mass + t * step[at])),
  );
  const { curvature, gradientChange } = distortion.along(step);
  expect(curvature / (back - 2 * here + ahead)).toBeCloseTo(1, 5);
  expect(gradientChange()).toEqual(distortion.gradientAt(step));
});
