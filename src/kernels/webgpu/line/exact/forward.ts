// From the sorted values to the levels of both sides, and from those to the outputs.
import type { Shader } from '../batch.js';
import { MEANS } from './cells.js';

/** A team for each slice. */
export const LEVELS: Shader = {
  name: 'exactLevels',
  inputs: ['weights', 'targetWeights', 'targetCounts', 'carried'],
  source: /* wgsl */ `
    ${MEANS}

    fn weightOf(side: i32, k: i32) -> f32 {
      if (side == TARGETS) { return select(0, targetWeightsAt(k), k < i32(targetCountsAt(0))); }
      return select(0, weightsAt(indexAt(k)), keyAt(k) != MASKED);
    }

    fn asLevel(number: f32) -> Level {
      return Level(floor(number), number - floor(number));
    }

    fn setEnd(side: i32, k: i32, level: Level) {
      setWholeLevel(slotOf(side, k), level.x);
      setPartLevel(slotOf(side, k), level.y);
    }

    /** Sets the ends of a side's entries to the running total of their weights, times \`scale\`. */
    fn teamStack(side: i32, scale: f32) {
      let span = spanOf(countOf(side));
      var own = Level();
      for (var k = span.first; k < span.end; k++) {
        own = plus(own, asLevel(weightOf(side, k) * scale));
        setEnd(side, k, own);
      }
      let before = teamScan(vec4f(own, 0, 0)).xy;
      for (var k = span.first; k < span.end; k++) { setEnd(side, k, plus(before, edge(side, k + 1))); }
    }

    /** A sliver of overlap is rounding, and would let a huge value leak into its neighbour. */
    fn snapToSource(level: Level, rounding: f32) -> Level {
      let rank = entryAt(SOURCES, level, false);
      let sliver = min(rounding, 0.01 * widthOf(SOURCES, rank));
      if (between(level, edge(SOURCES, rank + 1)) <= sliver) { return edge(SOURCES, rank + 1); }
      if (between(edge(SOURCES, rank), level) <= sliver) { return edge(SOURCES, rank); }
      return level;
    }

    fn run() {
      var own = vec4f();
      var ownHeaviest = 0.0;
      for (var rank = lane; rank < u.n; rank += u.lanes) {
        let key = keyAt(rank);
        own += vec4f(f32(key != MASKED), f32(abs(key) == INFINITE), weightOf(SOURCES, rank), 0);
      }
      for (var j = lane; j < u.m; j += u.lanes) {
        own.w += weightOf(TARGETS, j);
        ownHeaviest = max(ownHeaviest, weightOf(TARGETS, j));
        setHasWeight(j, f32(weightOf(TARGETS, j) > 0));
      }
      let totals = teamReduce(own, 4);
      let heaviest = teamReduce(vec4f(ownHeaviest), 0).x / totals.w;
      if (lane == 0) {
        setStatus(statusOf(totals.x, totals.y, totals.z, totals.w));
        setTargetCount(targetCountsAt(0));
        setWeightTotal(totals.z);
        setTargetTotal(totals.w);
        marginalError[s] = reported(0, status(), true);
      }

      // A power of two, so that the sources' weights are not rounded.
      let scale = ldexp(1.0, LEVEL_BITS - frexp(totals.z).exp);
      teamStack(SOURCES, scale);
      teamStack(TARGETS, scale * select(totals.z / totals.w, 1, totals.z == totals.w));
      sync();
      let targetTop = edge(TARGETS, u.m);
      let shortfall = between(targetTop, top()) / LEVEL_UNIT;
      sync();
      // The targets are stretched, to end exactly where the sources do.
      for (var j = lane; j < u.m; j += u.lanes) {
        let end = edge(TARGETS, j + 1);
        let stretch = shortfall * between(Level(), end) / between(Level(), targetTop);
        let snapped = snapToSource(plus(end, asLevel(stretch)), 4e-7 * heaviest + 1e-11);
        setEnd(TARGETS, j, select(snapped, top(), between(end, targetTop) <= 0));
      }
      sync();

      for (var k = lane; k < countOf(carrying()); k += u.lanes) {
        let width = widthOf(carrying(), k);
        setValue(k, carriedAt(placeOf(carrying(), k)));
        carriedLeaf(k, select(0, width * value(k), width > 0));
      }
      carriedGrow();
    }`,
};

/** A thread for each output. */
export const READ_MEANS: Shader = {
  name: 'exactMeans',
  source: /* wgsl */ `
    ${MEANS}

    fn run() {
      var mean = 0.0;
      if (status() == VALID) {
        let cell = cellOf(reading(), part);
        let reach = reachOf(cell, carrying());
        mean = meanOver(cell, reach);
        // Means that stay among their own values cannot be out of order.
        if (u.increasing == 1 && !toSources()) {
          mean = min(max(mean, value(reach.left.first)), value(reach.right.first));
        }
      }
      output[flatPlaceOf(reading(), part)] = reported(mean, status(), isPresent(reading(), part));
    }`,
};
