// The first shader of a solve: it squashes the values, normalises the weights and applies the mask.
import { MAX_SCORE, MIN_MASS } from '../../../line-method.js';
import type { Shader } from '../batch.js';

export const LOAD: Shader = {
  name: 'loadSlices',
  inputs: ['x', 'weights', 'mask', 'targetWeights', 'targetCounts', 'carried'],
  source: /* wgsl */ `
    const MAX_SCORE = ${MAX_SCORE}.0;
    /** Values are taken at this scale, so that no difference overflows, nor its inverse vanishes. */
    const SHRINK = 0.125;

    fn weightOf(i: i32) -> f32 {
      return select(0, weightsAt(i), maskAt(i) != 0);
    }

    /** Ranges are kept as (−least, greatest), so that one maximum widens both ends. */
    fn widen(range: vec2f, number: f32) -> vec2f {
      return max(range, vec2f(-number, number));
    }

    /** Where value i lies in the range of those that have weight, from 0 to 1. */
    fn inRange(i: i32, least: f32, width: f32) -> f32 {
      if (width == 0) { return 0; }
      return clamp((SHRINK * xAt(i) - SHRINK * least) / width, -MAX_SCORE, MAX_SCORE);
    }

    fn positionOf(number: f32) -> f32 {
      if (u.squash == 0) { return clamp(number - 0.5, -MAX_SCORE, MAX_SCORE); }
      return 1 / (1 + exp(-clamp(number, -30, 30))) - 0.5;
    }

    fn run() {
      let targets = i32(targetCountsAt(0));
      var own = vec4f();
      var ownValues = vec2f(-HUGE);
      var ownCarried = vec2f(-HUGE);
      var ownHeaviest = 0.0;
      for (var i = lane; i < u.n; i += u.lanes) {
        if (maskAt(i) == 0) { continue; }
        own += vec4f(1, f32(!isFinite(xAt(i))), weightsAt(i), 0);
        if (!(weightsAt(i) > 0)) { continue; }
        ownHeaviest = max(ownHeaviest, weightsAt(i));
        ownValues = widen(ownValues, xAt(i));
        if (!toSources()) { ownCarried = widen(ownCarried, carriedAt(i)); }
      }
      for (var j = lane; j < targets; j += u.lanes) {
        own.w += targetWeightsAt(j);
        if (toSources() && targetWeightsAt(j) > 0) { ownCarried = widen(ownCarried, carriedAt(j)); }
      }
      let totals = teamReduce(own, 4);
      let ranges = teamReduce(vec4f(ownValues, ownCarried), 0);
      let least = -ranges.x;
      let width = SHRINK * ranges.y - SHRINK * least;
      // Taking off the carried range's nearest point to zero never makes a small value large.
      let carriedOffset = min(max(0, -ranges.z), ranges.w);

      var ownMean = 0.0;
      for (var i = lane; i < u.n; i += u.lanes) {
        if (weightOf(i) > 0) { ownMean += weightOf(i) * inRange(i, least, width); }
      }
      let found = teamReduce(vec4f(ownMean, ownHeaviest, 0, 0), 1) / totals.z;
      let mean = found.x;
      var ownVariance = 0.0;
      for (var i = lane; i < u.n; i += u.lanes) {
        let gap = inRange(i, least, width) - mean;
        if (weightOf(i) > 0) { ownVariance += weightOf(i) * gap * gap; }
      }
      let variance = max(teamSum(ownVariance) / totals.z, ${MIN_MASS});
      let factor = select(0, inverseSqrt(variance), width > 0);

      for (var i = lane; i < u.n; i += u.lanes) {
        let isPresent = maskAt(i) != 0;
        let standard = clamp((inRange(i, least, width) - mean) * factor, -MAX_SCORE, MAX_SCORE);
        setScore(i, standard);
        setW(i, positionOf(select(xAt(i), standard, u.squash == 1)));
        setA(i, select(-1, weightsAt(i) / totals.z, isPresent));
        if (!toSources()) { setValue(i, carriedAt(i) - carriedOffset); }
      }
      for (var j = lane; j < u.m; j += u.lanes) {
        let share = targetWeightsAt(j) / totals.w;
        let hasWeight = j < targets && share > ${MIN_MASS};
        setB(j, select(0, share, hasWeight));
        if (toSources()) { setValue(j, select(0, carriedAt(j) - carriedOffset, hasWeight)); }
        if (u.targetPanels > 0) { continue; }
        setNodeY(j, f32(j) / f32(max(targets - 1, 1)));
        setNodeB(j, b(j));
        if (toSources()) { setNodeValue(j, value(j)); }
      }
      if (lane != 0) { return; }
      setStatus(statusOf(totals.x, totals.y, totals.z, totals.w));
      setTargetCount(f32(targets));
      setWeightTotal(totals.z);
      setTargetTotal(totals.w);
      setHeaviest(found.y);
      setLowest(positionOf(-mean * factor));
      setHighest(positionOf((1 - mean) * factor));
      setOffset(carriedOffset);
      setInverseDeviation(select(0, SHRINK * factor / width, width > 0));
    }`,
};
