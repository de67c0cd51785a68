// Large collections of shapes and graphs, made from a seed.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomInt, randomLcg } from 'd3-random';
import type { Mesh } from 'tfjs-ot/formats';
import { readMesh } from 'tfjs-ot/node';
import { fromMesh, fromPoints } from 'tfjs-ot/spaces';
import { createCreature } from '../examples/demo/shapes/creatures.js';
import { SPECIES } from '../examples/demo/shapes/species.js';

const POSES = 20;
/** Geodesics are measured once for each mesh, between so many of its vertices. */
const LANDMARKS = 300;
/** The share of the landmarks that one scan sees. */
const SEEN = 0.8;

export interface Cost {
  values: Float64Array;
  shape: [number, number];
}

/** The 148 animals and people of `nonrigid-world` if there is data, else the demo's creatures. */
export async function posedMeshes(data?: string): Promise<Mesh[]> {
  if (!data) {
    return Object.keys(SPECIES).flatMap((species) =>
      Array.from({ length: POSES }, (_, pose) => createCreature(species, pose).mesh),
    );
  }
  const folder = join(data, 'meshes/nonrigid-world');
  const names = readdirSync(folder).filter((name) => name.endsWith('.off'));
  return Promise.all(names.map((name) => readMesh(join(folder, name))));
}

/**
 * Geodesic distances between farthest points of the meshes, each time among other vertices. So every
 * shape has many near copies and no exact one, which is the hard case for a bound.
 */
export function scans(meshes: Mesh[], count: number, size: number): Cost[] {
  const random = randomLcg(0.5);
  const geodesics = meshes.map(
    (mesh) => fromMesh(mesh, { size: LANDMARKS, disconnected: 'largest' }).cost,
  );
  return Array.from({ length: count }, (_, seed) => {
    const distances = geodesics[seed % meshes.length];
    const seen = [...distances.keys()].filter(() => random() < SEEN);
    const { cost } = fromPoints(seen, { size, seed, metric: ([i], [j]) => distances[i][j] });
    const values = new Float64Array(size * size);
    cost.forEach((row, i) => values.set(row, i * size));
    return { values, shape: [size, size] };
  });
}

/** A TU collection of graphs like small molecules: 10 to 30 nodes, in chains, branches and rings. */
export function writeMolecules(folder: string, count: number): void {
  const random = randomLcg(0.25);
  const between = (least: number, most: number): number =>
    randomInt.source(random)(least, most + 1)();
  const edges: string[] = [];
  const indicator: number[] = [];
  for (let graph = 1; graph <= count; graph++) {
    const first = indicator.length + 1;
    const size = between(10, 30);
    for (let node = 0; node < size; node++) {
      indicator.push(graph);
      const join = (back: number): number => edges.push(`${first + node}, ${first + node - back}`);
      if (node > 0) join(random() < 0.7 ? 1 : between(1, node));
      if (node > 4 && random() < 0.12) join(between(4, 5));
    }
  }
  writeFileSync(join(folder, 'MOLECULES_A.txt'), `${edges.join('\n')}\n`);
  writeFileSync(join(folder, 'MOLECULES_graph_indicator.txt'), `${indicator.join('\n')}\n`);
}
