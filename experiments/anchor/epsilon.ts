// What ε does to accuracy and time, on 25 farthest points of each shape.
import * as Plot from '@observablehq/plot';
import { median } from 'd3';
import { fromMesh } from 'tfjs-ot/spaces';
import { anchorWasserstein, gromovWasserstein } from 'tfjs-ot/sweep';
import { saveFigure } from '../plot.js';
import { METHODS, readShapes } from './common.js';
import { describe, retrieve } from './retrieval.js';

const MULTIPLES = [0, 0.1, 1, 10, 100];
const TRANSPORTS = [
  { distance: 'aw', solve: anchorWasserstein },
  { distance: 'gw', solve: gromovWasserstein },
] as const;

const shapes = await readShapes();
const labels = shapes.map(({ label }) => label);
const spaces = shapes.map(({ mesh }, seed) =>
  fromMesh(mesh, { size: 25, seed, disconnected: 'largest' }),
);

// The energy has no ε, so it is drawn as a level line.
const energy = await retrieve(spaces, labels, 'ae');
console.log(`ae\t\t${describe(energy)}`);
const rows = MULTIPLES.map((multiple) => ({ method: METHODS.ae, multiple, ...energy }));
for (const { distance, solve } of TRANSPORTS) {
  // The default depends on the pair. Here one ε serves them all, as in the paper.
  const typical = median(spaces, (space, i) => solve(space, spaces.at(i - 50)!).epsilon)!;
  for (const multiple of MULTIPLES) {
    const result = await retrieve(spaces, labels, distance, multiple * typical);
    console.log(`${distance}\t${multiple} × ${typical.toPrecision(2)}\t${describe(result)}`);
    rows.push({ method: METHODS[distance], multiple, ...result });
  }
}

function panel(title: string, column: string, y: Plot.ScaleOptions) {
  return {
    title,
    x: { type: 'point' as const, tickFormat: String, label: 'ε over its default' },
    y: { grid: true, ...y },
    marks: [Plot.line(rows, { x: 'multiple', y: column, stroke: 'method', marker: true })],
  };
}

saveFigure('anchor-epsilon', {
  legend: Object.values(METHODS),
  panelWidth: 230,
  panelHeight: 260,
  panels: [
    ...[1, 3, 5].map((k) =>
      panel(`Top ${k}`, `top${k}`, { domain: [0, 100], label: 'accuracy, %' }),
    ),
    panel('Time', 'ms', {
      type: 'log',
      domain: [0.004, 40],
      ticks: [0.01, 0.1, 1, 10],
      tickFormat: ',',
      label: 'ms a pair',
    }),
  ],
});
