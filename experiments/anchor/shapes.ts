// Leave-one-out nearest-neighbour accuracy against the time for a pair of shapes.
import * as Plot from '@observablehq/plot';
import { fromMesh } from 'tfjs-ot/spaces';
import { saveFigure } from '../plot.js';
import { METHODS, readShapes } from './common.js';
import type { Method } from './common.js';
import { describe, retrieve } from './retrieval.js';
import type { Retrieval } from './retrieval.js';

const shapes = await readShapes();
const labels = shapes.map(({ label }) => label);
const samplings = ['farthest', 'random'] as const;
const rows: ({ sampling: string; size: number; method: string } & Retrieval)[] = [];
for (const sampling of samplings) {
  for (const size of [25, 50, 100, 500]) {
    const spaces = shapes.map(({ mesh }, seed) =>
      fromMesh(mesh, { size, sampling, seed, disconnected: 'largest' }),
    );
    const distances: Method[] = size > 100 ? ['ae'] : ['ae', 'aw', 'gw'];
    for (const distance of distances) {
      const result = await retrieve(spaces, labels, distance);
      console.log(`${sampling}\t${size}\t${distance}\t${describe(result)}`);
      rows.push({ sampling, size, method: METHODS[distance], ...result });
    }
  }
}

saveFigure('anchor-shapes', {
  legend: Object.values(METHODS),
  panelWidth: 380,
  panelHeight: 280,
  panels: samplings.map((sampling) => {
    const shown = rows.filter((row) => row.sampling === sampling);
    return {
      title: `${sampling === 'random' ? 'Random' : 'Farthest'} points, labelled by their number`,
      x: {
        type: 'log',
        domain: [0.004, 400],
        ticks: [0.01, 0.1, 1, 10, 100],
        tickFormat: ',',
        label: 'ms a pair',
      },
      y: { domain: [sampling === 'random' ? 30 : 90, 100], grid: true, label: 'accuracy, %' },
      marks: [
        Plot.line(shown, { x: 'ms', y: 'top1', stroke: 'method', marker: true }),
        Plot.text(shown, { x: 'ms', y: 'top1', text: 'size', dx: 9, dy: 10 }),
      ],
    };
  }),
});
