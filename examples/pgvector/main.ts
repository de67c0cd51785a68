// Searches shapes in PostgreSQL with pgvector.
//
//   npx tsx examples/pgvector/main.ts [--url postgres://…] [--vectors vectors.csv]
//
// It embeds random clouds and finds a new one's exact neighbours. With --vectors, it loads what
// `tfjs-ot embed` wrote instead, and finds the vectors that are nearest to the first.
import { parseArgs } from 'node:util';
import { randomLcg } from 'd3-random';
import { readTable } from 'tfjs-ot/node';
import { fromPoints } from 'tfjs-ot/spaces';
import { anchorEmbedding, anchorEnergy } from 'tfjs-ot/sweep';
import { connect, type Database } from './database.js';
import { nearestShapes, nearestVectors, storeShapes, type Neighbour } from './shapes.js';

const SHAPES = 300;
const POINTS = 30;
const K = 5;

const random = randomLcg(0.5);

/** The distances between points in a box of random proportions. */
function randomCloud(): number[][] {
  const sides = [1 + random(), random(), random()];
  const points = Array.from({ length: POINTS }, () => sides.map((side) => side * random()));
  return fromPoints(points).cost;
}

function print(title: string, neighbours: Neighbour[]): void {
  console.log(title);
  for (const { name, distance } of neighbours) console.log(`  ${name}  ${distance.toPrecision(4)}`);
}

async function searchClouds(database: Database): Promise<void> {
  const costs = Array.from({ length: SHAPES }, randomCloud);
  const { vectors, grid } = anchorEmbedding(costs);
  const shapes = costs.map((cost, i) => ({ name: `cloud${i}`, vector: vectors[i], cost }));
  await storeShapes(database, shapes);

  // Keep the grid: a later shape's vector is comparable only on the same one.
  const cost = randomCloud();
  const [vector] = anchorEmbedding([cost], { grid }).vectors;
  print('Nearest vectors:', await nearestVectors(database, vector, K));
  const { neighbours, measured } = await nearestShapes(database, { name: 'new', vector, cost }, K);
  print(`Nearest shapes, from ${measured} exact distances:`, neighbours);

  const all = shapes.map((shape) => ({ ...shape, distance: anchorEnergy(cost, shape.cost) }));
  all.sort((a, b) => a.distance - b.distance);
  print(`Nearest shapes, from all ${SHAPES}:`, all.slice(0, K));
}

async function searchFile(database: Database, path: string): Promise<void> {
  const { values, rowNames, shape } = await readTable(path, { header: true, rowNames: true });
  const shapes = rowNames.map((name, i) => ({
    name,
    vector: Float32Array.from(values.subarray(i * shape[1], (i + 1) * shape[1])),
  }));
  await storeShapes(database, shapes);
  print(`Nearest vectors to ${rowNames[0]}:`, await nearestVectors(database, shapes[0].vector, K));
}

const { url, vectors } = parseArgs({
  options: { url: { type: 'string' }, vectors: { type: 'string' } },
}).values;
const database = await connect(url);
try {
  await (vectors === undefined ? searchClouds(database) : searchFile(database, vectors));
} finally {
  await database.close();
}
