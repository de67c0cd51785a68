// Averages, in the plane, handwritten digits that were each turned at random in three dimensions.
import * as Plot from '@observablehq/plot';
import * as tf from '@tensorflow/tfjs';
import { randomLcg, randomNormal } from 'd3-random';
import { anchorBarycenter, spaces } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { Quaternion, Vector3 } from 'three';
import { PALETTE, saveFigure } from '../plot.js';
import type { Panel } from '../plot.js';
import { dataPath, mean, range } from './common.js';

const [SIDE, POINTS, SAMPLES] = [28, 100, 5];
const DIGITS = [0, 1, 2, 3, 6, 7];
const random = randomLcg(1);
const normal = randomNormal.source(random)();
tf.enableProdMode();

/** Pixels drawn in proportion to their brightness, turned, with noise of variance ¼. */
function toCloud(pixels: Float64Array): number[][] {
  const turn = new Quaternion(normal(), normal(), normal(), normal()).normalize();
  const total = pixels.reduce((sum, value) => sum + value);
  return range(POINTS).map(() => {
    let rest = random() * total;
    const at = pixels.findIndex((value) => (rest -= value) < 0);
    const point = new Vector3(at % SIDE, -Math.floor(at / SIDE), 0).applyQuaternion(turn);
    return point.toArray().map((value) => value + normal() / 2);
  });
}

function panel(title: string, points: number[][], fill: string): Panel {
  // A barycenter's longest direction is near its first axis, so that one is drawn upright.
  const [y, x] = [0, 1].map((d) => mean(points.map((point) => point[d])));
  const scale = { domain: [-14, 14], axis: null };
  const dots = Plot.dot(points, {
    x: (point) => point[1] - x,
    y: (point) => point[0] - y,
    r: 2,
    fill,
  });
  return {
    title,
    x: scale,
    y: scale,
    marginLeft: 0,
    marginRight: 0,
    marginTop: 0,
    marginBottom: 0,
    marks: [dots],
  };
}

const { values, shape } = await readTable(
  dataPath('a table of MNIST digits: id, label and 784 pixels'),
);
const images = range(shape[0]).map((i) => values.subarray(i * shape[1], (i + 1) * shape[1]));
const rows: Panel[][] = [[], [], []];
for (const digit of DIGITS) {
  const clouds = images
    .filter((image) => image[0] === digit)
    .slice(0, SAMPLES)
    .map((image) => toCloud(image.subarray(1)));
  rows[0].push(panel(`one ${digit}, in 3-D`, clouds[0], '#777'));
  for (const [k, distance] of (['ae', 'aw'] as const).entries()) {
    const { points, loss } = await anchorBarycenter(
      clouds.map((cloud) => spaces.fromPoints(cloud)),
      { distance },
    );
    console.log(`${digit}\t${distance}\tloss ${loss.dataSync()[0].toFixed(3)}`);
    rows[k + 1].push(
      panel(`${distance.toUpperCase()} of ${digit}`, points.arraySync() as number[][], PALETTE[k]),
    );
  }
}
saveFigure('anchor-barycenters', {
  panels: rows.flat(),
  columns: DIGITS.length,
  panelWidth: 130,
  panelHeight: 130,
});
