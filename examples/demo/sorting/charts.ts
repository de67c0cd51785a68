import * as Plot from '@observablehq/plot';
import { cross, format, max, range } from 'd3';
import { INK, MUTED, plot, SURFACE } from '../site/figure.js';
import { INPUT_COLORS } from './playground.js';
import { MAX_VALUE, NAMES, PLACES, SWEEP, type Probe, type Problem } from './problem.js';
import type { Outputs } from './worker.js';

export interface Comparison extends Problem {
  probe: Probe;
  soft: Outputs;
  exact: Outputs;
}

const twoDecimals = format('.2f');
const INPUT_AXIS = { label: 'input', domain: NAMES, padding: 0.22 };

export function outputNames(operator: Probe['operator']): string[] {
  if (operator === 'sorted') return PLACES.map((place) => `${place} sorted value`);
  return NAMES.map((name) => `${operator === 'ranks' ? 'rank' : 'normalised value'} of ${name}`);
}

/** Each cell of the plan, with the exact plan's share beside the soft one's. */
function cells({ soft, exact }: Comparison) {
  return cross(range(NAMES.length), range(PLACES.length), (input, target) => {
    const at = input * PLACES.length + target;
    return { input, target, share: soft.shares[at], exactShare: exact.shares[at] };
  });
}

/** A tick at each exact value, and the soft value written clear of both. */
function annotations(x: string[], soft: Float32Array, exact: Float32Array): Plot.Markish[] {
  return [
    Plot.ruleY([0], { stroke: MUTED }),
    Plot.tickY(x, { x, y: exact, stroke: INK, strokeWidth: 2.5, inset: -3, className: 'exact' }),
    Plot.text(soft, {
      x,
      y: (value, i) => Math.max(value, exact[i], 0),
      text: twoDecimals,
      dy: -10,
      className: 'soft',
    }),
  ];
}

export function drawPlan(comparison: Comparison, width: number): Element {
  const all = cells(comparison);
  type Cell = (typeof all)[number];
  const at = { x: ({ target }: Cell) => PLACES[target], y: ({ input }: Cell) => NAMES[input] };
  return plot({
    width,
    marginLeft: 36,
    ariaLabel: 'The part of each input that goes to each place',
    x: { label: 'place', domain: PLACES, padding: 0.08 },
    y: { ...INPUT_AXIS, padding: 0.08 },
    opacity: { domain: [0, 1], range: [0.06, 0.85] },
    marks: [
      Plot.cell(all, { ...at, rx: 3, fill: (d) => INPUT_COLORS[d.input], fillOpacity: 'share' }),
      Plot.cell(all, { ...at, rx: 3, filter: (d) => d.exactShare > 1e-3, stroke: INK }),
      Plot.text(all, {
        ...at,
        filter: ({ share }) => share >= 0.005,
        text: ({ share }) => Math.round(100 * share),
      }),
    ],
  });
}

/** Each bar is stacked from the inputs that it blends. */
export function drawSorted(comparison: Comparison, width: number): Element {
  const { values, soft, exact } = comparison;
  return plot({
    width,
    ariaLabel: 'Soft and exact sorted values',
    x: { ...INPUT_AXIS, label: 'place', domain: PLACES },
    y: { label: 'sorted value', domain: [0, MAX_VALUE], grid: true, ticks: 5 },
    marks: [
      Plot.barY(cells(comparison), {
        x: ({ target }) => PLACES[target],
        y: ({ input, share }) => share * values[input],
        fill: ({ input }) => INPUT_COLORS[input],
      }),
      annotations(PLACES, soft.sorted, exact.sorted),
    ],
  });
}

function drawByInput(
  { soft, exact }: Comparison,
  width: number,
  output: keyof Outputs,
  y: Plot.ScaleOptions & { label: string },
): Element {
  return plot({
    width,
    ariaLabel: `Soft and exact ${y.label} for each input`,
    x: INPUT_AXIS,
    y: { grid: true, ticks: 5, ...y },
    marks: [
      Plot.barY(NAMES, { x: NAMES, y: soft[output], fill: INPUT_COLORS }),
      annotations(NAMES, soft[output], exact[output]),
    ],
  });
}

export function drawRanks(comparison: Comparison, width: number): Element {
  return drawByInput(comparison, width, 'ranks', { label: 'rank', domain: [0, NAMES.length] });
}

export function drawNormalized(comparison: Comparison, width: number): Element {
  const y = { label: 'normalised value', domain: [0, MAX_VALUE] };
  return drawByInput(comparison, width, 'normalized', y);
}

export function drawGradient(comparison: Comparison, width: number): Element {
  const { soft, exact } = comparison;
  const reach = 1.15 * max([0.1, ...soft.gradient, ...exact.gradient], Math.abs)!;
  return drawByInput(comparison, width, 'gradient', { label: 'gradient', domain: [-reach, reach] });
}

/** The probed output as one input moves, with the tangent that the gradient gives. */
export function drawResponse({ values, probe, soft, exact }: Comparison, width: number): Element {
  const color = INPUT_COLORS[probe.input];
  const [x, y] = [values[probe.input], soft[probe.operator][probe.output]];
  const tangent = [-1.3, 1.3].map((step) => [x + step, y + step * soft.gradient[probe.input]]);
  const label = outputNames(probe.operator)[probe.output];
  return plot({
    width,
    ariaLabel: `The soft and exact ${label} against input ${NAMES[probe.input]}`,
    x: { label: `value of input ${NAMES[probe.input]}`, domain: [0, MAX_VALUE] },
    y: {
      label,
      domain: probe.operator === 'ranks' ? [0.5, NAMES.length + 0.5] : [0, MAX_VALUE],
      grid: true,
      ticks: 5,
    },
    marks: [
      Plot.line(SWEEP, { x: SWEEP, y: exact.response, stroke: INK, strokeWidth: 1.25 }),
      Plot.line(SWEEP, { x: SWEEP, y: soft.response, stroke: color, strokeWidth: 3.5 }),
      Plot.line(tangent, { stroke: INK, strokeDasharray: '2 4', clip: true }),
      Plot.dot([[x, y]], { r: 7, fill: color, stroke: SURFACE, strokeWidth: 2 }),
    ],
  });
}
