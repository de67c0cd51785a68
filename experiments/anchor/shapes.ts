// Leave-one-out nearest-neighbour accuracy against the time for a pair of shapes.
import * as Plot from '@observablehq/plot';
import { pairwiseDistances } from 'tfjs-ot/node';
import { fromMesh } from 'tfjs-ot/spaces';
import { saveFigure } from '../plot.js';
import {
  cpuMilliseconds,
  mean,
  METHODS,
  nearest,
  RANKING_TOLERANCE,
  readShapes,
} from './common.js';
import type { Method } from './common.js';

const shapes = await readShapes();
const pairs = (shapes.length * (shapes.length - 1)) / 2;
const samplings = ['farthest', 'random'] as const;
const rows: { sampling: string; size: number; method: string; accuracy: number; ms: number }[] = [];
for (const sampling of samplings) {
  for (const size of [25, 50, 100]) {
    const spaces = shapes.map(({ mesh }, seed) =>
      fromMesh(mesh, { size, sampling, seed, disconnected: 'largest' }),
    );
    for (const distance of Object.keys(METHODS) as Method[]) {
      // All pairs at 100 points would take longer than the rest of the experiment together.
      if (distance === 'gw' && size > 50) continue;
      const tolerance = distance === 'ae' ? undefined : RANKING_TOLERANCE;
      const start = cpuMilliseconds();
      const distances = await pairwiseDistances(spaces, { distance, tolerance, threads: 1 });
      const ms = (cpuMilliseconds() - start) / pairs;
      const hits = distances.map((row, i) =>
        Number(shapes[nearest(row, i)].label === shapes[i].label),
      );
      const accuracy = 100 * mean(hits);
      console.log(
        `${sampling}\t${size}\t${distance}\t${accuracy.toFixed(1)}%\t${ms.toPrecision(2)} ms`,
      );
      rows.push({ sampling, size, method: METHODS[distance], accuracy, ms });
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
        domain: [0.002, 30],
        ticks: [0.01, 0.1, 1, 10],
        tickFormat: ',',
        label: 'ms a pair',
      },
      y: { domain: [sampling === 'random' ? 30 : 90, 100], grid: true, label: 'accuracy, %' },
      marks: [
        Plot.line(shown, { x: 'ms', y: 'accuracy', stroke: 'method', marker: true }),
        Plot.text(shown, { x: 'ms', y: 'accuracy', text: 'size', dx: 9, dy: 10 }),
      ],
    };
  }),
});
