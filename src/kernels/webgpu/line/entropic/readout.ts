// From the solution on the nodes to the outputs.
import { MIN_MASS } from '../../../line-method.js';
import type { Shader } from '../batch.js';
import { TARGET_PANELS } from './panels.js';
import { PLAN, SUM_COLUMN } from './plan.js';

/** A thread for each source. It normalises that row of Π and, for 'toSources', gives its output. */
export const READ_ROWS: Shader = {
  name: 'readRows',
  source: /* wgsl */ `
    ${PLAN}

    fn readRow(i: i32) -> f32 {
      let position = w(i);
      let best = findPivot(position, u.columns);
      let pivot = column(best);
      let atPivot = nodeValue(best);
      var total = 0.0;
      var gaps = 0.0;
      for (var k = 0; k < u.columns; k++) {
        let share = odds(position, column(k), pivot);
        total += share;
        if (toSources()) { gaps += share * (nodeValue(k) - atPivot); }
      }
      setPivotOf(i, f32(best));
      setRowScale(i, 1 / total);
      return offset() + (atPivot + gaps / total);
    }

    fn run() {
      let isPresent = !(a(part) < 0);
      var mean = 0.0;
      if (isPresent && status() == VALID) { mean = readRow(part); }
      if (toSources()) { output[item] = reported(mean, status(), isPresent); }
    }`,
};

/** A team for each node, which gets the mean of what its sources carry. */
export const READ_COLUMNS: Shader = {
  name: 'readColumns',
  source: /* wgsl */ `
    ${PLAN}
    ${SUM_COLUMN}

    fn term(i: i32, k: i32) -> vec2f {
      return select(vec2f(), a(i) * vec2f(1, value(i)), a(i) > 0);
    }

    fn run() {
      let sums = teamSumColumn(part);
      if (lane != 0) { return; }
      let mass = max(sums.x, ${MIN_MASS});
      setNodeC(part, mass);
      setNodeValue(part, sums.y / mass);
    }`,
};

/** A team for each slice. It interpolates the nodes' means, and undoes any fall if asked to. */
export const READ_TARGETS: Shader = {
  name: 'readTargets',
  source: /* wgsl */ `
    ${TARGET_PANELS}

    fn meanOf(j: i32) -> f32 {
      let nodes = nodesAround(j);
      // Measured from one of the nodes, a constant stays exact.
      var heaviestNode = nodes.first;
      for (var k = nodes.first; k < nodes.end; k++) {
        if (nodeB(k) > nodeB(heaviestNode)) { heaviestNode = k; }
      }
      let base = nodeValue(heaviestNode);
      var gaps = 0.0;
      for (var k = nodes.first; k < nodes.end; k++) {
        if (nodeB(k) > 0) { gaps += lagrange(k, j) * (nodeValue(k) - base); }
      }
      return offset() + (base + gaps);
    }

    fn run() {
      let span = spanOf(u.m);
      let isValid = status() == VALID;
      var greatest = -HUGE;
      for (var j = span.first; j < span.end; j++) {
        var mean = 0.0;
        if (isValid && b(j) > 0) {
          mean = meanOf(j);
          greatest = max(greatest, mean);
        }
        output[s * u.m + j] = reported(mean, status(), j < i32(targetCount()));
      }
      greatest = teamScan(vec4f(0, 0, greatest, 0)).z;
      for (var j = span.first; isValid && u.increasing == 1 && j < span.end; j++) {
        if (b(j) == 0 || !isFinite(output[s * u.m + j])) { continue; }
        greatest = max(greatest, output[s * u.m + j]);
        output[s * u.m + j] = greatest;
      }
    }`,
};
