// The gradients of the monotone plan. The values do not move it, and a weight moves every later edge.
import type { Shader } from '../batch.js';
import { MEANS, sumTree } from './cells.js';

const TREES = /* wgsl */ `
  ${MEANS}
  ${sumTree('upstream', 'reading()')}

  /** Whether an entry's output and weight count. A source of no weight does, but no such target. */
  fn counts(side: i32, k: i32) -> bool {
    if (side == SOURCES) { return isPresent(side, k); }
    return hasWeight(k) == 1;
  }
`;

/** A team for each slice. */
export const UPSTREAM_TREE: Shader = {
  name: 'upstreamTree',
  source: /* wgsl */ `
    ${TREES}

    fn run() {
      for (var k = lane; k < countOf(reading()); k += u.lanes) {
        upstreamLeaf(k, select(0, dOutput[flatPlaceOf(reading(), k)], counts(reading(), k)));
      }
      upstreamGrow();
    }`,
};

/** A thread for each carrying entry, and for each source. */
export const VALUE_GRADIENTS: Shader = {
  name: 'exactValueGradients',
  source: /* wgsl */ `
    ${TREES}

    fn carriedGradient(k: i32) -> f32 {
      if (widthOf(carrying(), k) == 0) { return 0; }
      let cell = cellOf(carrying(), k);
      let reach = reachOf(cell, reading());
      var total = upstreamWithin(cell, reach);
      // Cells of no width at this one's upper edge read from it, as do those at the very start.
      if (all(cell.low == Level())) { total += upstreamSum(0, reach.left.first); }
      var next = countOf(reading());
      if (between(cell.high, top()) > 0) { next = cellAt(reading(), cell.high, true).first; }
      total += upstreamSum(reach.right.end, next);
      return total * shareOf(cell, edge(carrying(), k), edge(carrying(), k + 1));
    }

    fn run() {
      if (u.dXIsWanted == 1 && part < u.n) {
        dX[flatPlaceOf(SOURCES, part)] = reported(0, status(), isPresent(SOURCES, part));
      }
      if (u.dCarriedIsWanted == 0 || part >= countOf(carrying())) { return; }
      var found = 0.0;
      if (status() == VALID) { found = carriedGradient(part); }
      dCarried[flatPlaceOf(carrying(), part)] = reported(found, status(), isPresent(carrying(), part));
    }`,
};

/**
 * A thread for each entry of both sides. The gradient of a weight is its `ownTerm`, less the `passedOn`
 * of all earlier entries. Where edges of both sides meet, the source's counts as the earlier.
 */
export const EDGE_GRADIENTS: Shader = {
  name: 'exactEdgeGradients',
  source: /* wgsl */ `
    ${TREES}

    /** Moving either edge of a reading cell changes its mean. */
    fn readingTerms(cell: Cell) -> vec2f {
      if (cell.width == 0) { return vec2f(); }
      let after = reading() == TARGETS;
      let atLow = carriedBy(cellAt(carrying(), cell.low, after));
      let atHigh = carriedBy(cellAt(carrying(), cell.high, after));
      let mean = meanOver(cell, reachOf(cell, carrying()));
      return upstreamPerWidth(cell) * vec2f(atLow - mean, atHigh - atLow);
    }

    /** Moving a carrying cell's edge trades its value for its neighbour's. A weight also moves that value. */
    fn carryingTerms(cell: Cell, k: i32) -> vec2f {
      let before = carriedBy(cellAt(carrying(), cell.low, false));
      let atEdge = upstreamPerWidth(cellAt(reading(), cell.low, carrying() == TARGETS));
      if (cell.width == 0) { return vec2f((value(k) - before) * atEdge, 0); }
      let mean = carriedBy(cell);
      let density = upstreamWithin(cell, reachOf(cell, reading())) / cell.width;
      let jump = atEdge * (before - mean);
      return vec2f((value(k) - mean) * density - jump, jump);
    }

    fn run() {
      let side = select(TARGETS, SOURCES, part < u.n);
      let k = part - side * u.n;
      var terms = vec2f();
      if (status() == VALID && counts(side, k)) {
        let cell = cellOf(side, k);
        if (side == reading()) { terms = readingTerms(cell); } else { terms = carryingTerms(cell, k); }
        if (k + 1 < cell.end) { terms.y = 0; }
      }
      setOwnTerm(part, terms.x);
      setPassedOn(part, terms.y);
    }`,
};

/** A team for each slice. It adds up those terms, and goes back through the weights' normalisation. */
export const WEIGHT_GRADIENTS: Shader = {
  name: 'exactWeightGradients',
  source: /* wgsl */ `
    ${TREES}

    fn teamDifferentiate(side: i32, total: f32) {
      let span = spanOf(countOf(side));
      var passed = 0.0;
      for (var k = span.first; k < span.end; k++) { passed += passedOn(slotOf(side, k)); }
      passed = teamScan(vec4f(passed)).x;
      var own = 0.0;
      for (var k = span.first; k < span.end; k++) {
        let slot = slotOf(side, k);
        setOwnTerm(slot, ownTerm(slot) - passed);
        passed += passedOn(slot);
        if (widthOf(side, k) > 0) { own += widthOf(side, k) * ownTerm(slot); }
      }
      let weightedSum = teamSum(own);
      let whole = between(Level(), top());
      for (var k = span.first; k < span.end; k++) {
        let centred = (whole * ownTerm(slotOf(side, k)) - weightedSum) / total;
        let found = reported(select(0, centred, counts(side, k)), status(), isPresent(side, k));
        if (side == SOURCES) {
          dWeights[flatPlaceOf(side, k)] = found;
        } else {
          dTargetWeights[flatPlaceOf(side, k)] = found;
        }
      }
    }

    fn run() {
      if (u.dWeightsIsWanted == 1) { teamDifferentiate(SOURCES, weightTotal()); }
      if (u.dTargetWeightsIsWanted == 1) { teamDifferentiate(TARGETS, targetTotal()); }
    }`,
};
