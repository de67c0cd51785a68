// Time against the number of points, on two poses of one shape.
import { join } from 'node:path';
import * as Plot from '@observablehq/plot';
import { readMesh } from 'tfjs-ot/node';
import { fromMesh } from 'tfjs-ot/spaces';
import type { SampledSpace } from 'tfjs-ot/spaces';
import { anchorEnergy, anchorWasserstein, gromovWasserstein } from 'tfjs-ot/sweep';
import { saveFigure } from '../plot.js';
import { cpuMilliseconds, dataPath, METHODS } from './common.js';

/** The definition: sort the rows, then visit every pair of them. */
function naiveEnergy(first: SampledSpace, second: SampledSpace): number {
  const [x, y] = [first, second].map(({ cost }) =>
    cost.map((row) => Float64Array.from(row).sort()),
  );
  const meanDistance = (left: Float64Array[], right: Float64Array[]): number => {
    let total = 0;
    for (const u of left) {
      for (const v of right) {
        let sum = 0;
        for (let k = 0; k < u.length; k++) sum += Math.abs(u[k] - v[k]);
        total += sum;
      }
    }
    return total / left.length ** 3;
  };
  return 2 * meanDistance(x, y) - meanDistance(x, x) - meanDistance(y, y);
}

const uneven = ({ cost }: SampledSpace) => ({ cost, weights: cost.map((_, k) => 2 + Math.sin(k)) });

const methods: Record<string, (x: SampledSpace, y: SampledSpace) => unknown> = {
  energy: anchorEnergy,
  [METHODS.aw]: anchorWasserstein,
  [METHODS.gw]: gromovWasserstein,
  'energy, weighted': (x, y) => anchorEnergy(uneven(x), uneven(y)),
  'energy, naive': naiveEnergy,
};

function milliseconds(run: () => unknown): number {
  const batch = (): number => {
    const start = cpuMilliseconds();
    let runs = 0;
    for (; cpuMilliseconds() - start < 200; runs++) run();
    return (cpuMilliseconds() - start) / runs;
  };
  const cold = batch();
  return cold > 2000 ? cold : Math.min(batch(), batch());
}

const folder = dataPath('the folder of the Nonrigid World meshes');
const cats = [await readMesh(join(folder, 'cat0.off')), await readMesh(join(folder, 'cat1.off'))];
const sizes = [32, 64, 128, 256, 512, 1024, 2048];
const rows = sizes.flatMap((size) => {
  const [x, y] = cats.map((mesh) => fromMesh(mesh, { size }));
  return Object.entries(methods).map(([method, run]) => {
    const ms = Number(milliseconds(() => run(x, y)).toPrecision(3));
    console.log(`${size}\t${ms} ms\t${method}`);
    return { size, method, ms };
  });
});

saveFigure('anchor-scaling', {
  legend: Object.keys(methods),
  panelWidth: 760,
  panelHeight: 340,
  panels: [
    {
      title: 'Time to compare two cats, sorting included',
      marginLeft: 64,
      x: { type: 'log', base: 2, ticks: sizes, tickFormat: String, label: 'points' },
      y: {
        type: 'log',
        grid: true,
        label: 'ms',
        ticks: [0.1, 1, 10, 100, 1e3, 1e4, 1e5],
        tickFormat: ',',
      },
      marks: [Plot.line(rows, { x: 'size', y: 'ms', stroke: 'method', marker: true })],
    },
  ],
});
