// What ε does to accuracy and time, on 25 farthest points of each shape.
import * as Plot from '@observablehq/plot';
import { median } from 'd3';
import { fromMesh } from 'tfjs-ot/spaces';
import { anchorWasserstein, gromovWasserstein } from 'tfjs-ot/sweep';
import { saveFigure } from '../plot.js';
import { METHODS, readShapes } from './common.js';
import { describe, retrieve } from './retrieval.js';

const SWEEPS = [
  { distance: 'aw', solve: anchorWasserstein, multiples: [0, 0.1, 1, 10, 100] },
  { distance: 'gw', solve: gromovWasserstein, multiples: [0, 0.3, 1, 10] },
] as const;

const shapes = await readShapes();
const labels = shapes.map(({ label }) => label);
const spaces = shapes.map(({ mesh }, seed) =>
  fromMesh(mesh, { size: 25, seed, disconnected: 'largest' }),
);

const energy = await retrieve(spaces, labels, 'ae');
console.log(`ae\t\t${describe(energy)}`);
const rows = [{ method: METHODS.ae, label: '', ...energy }];
for (const { distance, solve, multiples } of SWEEPS) {
  // The default depends on the pair. Here one ε serves them all, as in the paper.
  const typical = median(spaces, (space, i) => solve(space, spaces.at(i - 50)!).epsilon)!;
  for (const multiple of multiples) {
    const result = await retrieve(spaces, labels, distance, multiple * typical);
    console.log(`${distance}\t${multiple} × ${typical.toPrecision(2)}\t${describe(result)}`);
    rows.push({ method: METHODS[distance], label: String(multiple), ...result });
  }
}

saveFigure('anchor-epsilon', {
  legend: Object.values(METHODS),
  panelWidth: 290,
  panelHeight: 280,
  panels: [1, 3, 5].map((k) => ({
    title: `Top ${k}, labelled by ε over its default`,
    x: {
      type: 'log',
      nice: true,
      ticks: [0.01, 0.1, 1, 10, 100],
      tickFormat: ',',
      label: 'ms a pair',
    },
    y: { nice: true, grid: true, label: 'accuracy, %' },
    marks: [
      Plot.line(rows, { x: 'ms', y: `top${k}`, stroke: 'method', marker: true }),
      Plot.text(rows, { x: 'ms', y: `top${k}`, text: 'label', dx: 9, dy: 9 }),
    ],
  })),
});
