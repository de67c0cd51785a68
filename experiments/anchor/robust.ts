// Nearest-neighbour accuracy when the query is rescaled and noisy: plain against robust.
import * as Plot from '@observablehq/plot';
import { randomLcg, randomNormal } from 'd3-random';
import type { Mesh } from 'tfjs-ot/formats';
import { fromMesh } from 'tfjs-ot/spaces';
import type { SampledSpace } from 'tfjs-ot/spaces';
import { anchorEnergy, anchorWasserstein, gromovWasserstein, prepare } from 'tfjs-ot/sweep';
import type { PreparedSpace } from 'tfjs-ot/sweep';
import { saveFigure } from '../plot.js';
import { mean, METHODS, nearest, range, RANKING_TOLERANCE, readShapes } from './common.js';

/** The standard deviation added to each coordinate, in mean edge lengths. */
const NOISES = [0, 0.5, 1];
const sampling = { size: 100, disconnected: 'largest' } as const;
const options = { tolerance: RANKING_TOLERANCE };

/** The slower distances get fewer points. */
const methods: [string, number, (x: PreparedSpace, y: PreparedSpace) => number][] = [
  [`${METHODS.ae}, 100 points`, 100, anchorEnergy],
  [`${METHODS.aw}, 50`, 50, (x, y) => anchorWasserstein(x, y, options).transportCost],
  [`${METHODS.gw}, 25`, 25, (x, y) => gromovWasserstein(x, y, options).transportCost],
];

/** The first points of a farthest-point sample are one themselves. */
function firstPoints({ cost }: SampledSpace, size: number): number[][] {
  return cost.slice(0, size).map((row) => row.slice(0, size));
}

/** Shakes the vertices, and rescales by between ½ and 2. */
function disturb({ vertices, triangles }: Mesh, noise: number, random: () => number): Mesh {
  const side = (t: number): number[] =>
    range(3).map(
      (d) => vertices[3 * triangles[3 * t] + d] - vertices[3 * triangles[3 * t + 1] + d],
    );
  const edge = mean(range(triangles.length / 3).map((t) => Math.hypot(...side(t))));
  const shake = randomNormal.source(random)(0, noise * edge);
  const scale = 2 ** (2 * random() - 1);
  return { vertices: vertices.map((value) => scale * (value + shake())), triangles };
}

const shapes = await readShapes();
const library = shapes.map(({ mesh }) => fromMesh(mesh, sampling));
const asked = range(shapes.length).filter((i) => i % 3 === 0);
const rows = NOISES.flatMap((noise) => {
  const random = randomLcg(1);
  const queries = asked.map((i) => fromMesh(disturb(shapes[i].mesh, noise, random), sampling));
  return [false, true].flatMap((robust) => {
    return methods.map(([method, size, measure]) => {
      const known = library.map((space) => prepare(firstPoints(space, size), { robust }));
      const hits = asked.map((i, q) => {
        const query = prepare(firstPoints(queries[q], size), { robust });
        const found = nearest(
          known.map((space) => measure(query, space)),
          i,
        );
        return Number(shapes[found].label === shapes[i].label);
      });
      const accuracy = 100 * mean(hits);
      console.log(`${noise}\t${robust ? 'robust' : 'plain'}\t${accuracy.toFixed(1)}%\t${method}`);
      return { noise, robust, method, accuracy };
    });
  });
});

saveFigure('anchor-robust', {
  legend: methods.map(([method]) => method),
  panelWidth: 380,
  panelHeight: 280,
  panels: [false, true].map((robust) => ({
    title: `${robust ? 'Robust' : 'Plain'} distances, rescaled queries`,
    x: { ticks: NOISES, label: 'noise, in edge lengths' },
    y: { domain: [0, 100], grid: true, label: 'accuracy, %' },
    marks: [
      Plot.line(
        rows.filter((row) => row.robust === robust),
        { x: 'noise', y: 'accuracy', stroke: 'method', marker: true },
      ),
    ],
  })),
});
