// What the anchor experiments share: their argument, their data and their random graphs.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Mesh } from 'tfjs-ot/formats';
import { readMesh } from 'tfjs-ot/node';

export const METHODS = { ae: 'anchor energy', aw: 'anchor Wasserstein', gw: 'Gromov–Wasserstein' };
export type Method = keyof typeof METHODS;

/** Enough to rank neighbours, and several times faster for Gromov–Wasserstein than the default. */
export const RANKING_TOLERANCE = 1e-3;

export function dataPath(what: string): string {
  if (process.argv.length === 3) return process.argv[2];
  console.error(`Give the path of ${what}. See docs/anchor-experiments.md.`);
  process.exit(2);
}

export const mean = (values: number[]): number =>
  values.reduce((sum, value) => sum + value) / values.length;

export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** The processor time of this process, which other programs disturb less than the clock. */
export function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The shapes of Nonrigid World, less the only shark and two duplicates. */
export async function readShapes(): Promise<{ label: string; mesh: Mesh }[]> {
  const folder = dataPath('the folder of the Nonrigid World meshes');
  const names = readdirSync(folder)
    .filter(
      (name) => /\.(off|obj|ply)$/.test(name) && !/^(shark0|victoria1|victoria22)\./.test(name),
    )
    .sort();
  const shapes = [];
  for (const name of names) {
    shapes.push({ label: name.replace(/\d.*/, ''), mesh: await readMesh(join(folder, name)) });
  }
  return shapes;
}

/** The index of the smallest distance, leaving one out. */
export function nearest(distances: number[], leftOut: number): number {
  const others = distances.with(leftOut, Infinity);
  return others.indexOf(Math.min(...others));
}

export interface NumberedGraph {
  nodes: number[];
  edges: [number, number][];
}

/** Node i is the i-th to arrive, and joins `links` earlier ones in proportion to their degrees. */
export function barabasiAlbert(size: number, links: number, random: () => number): NumberedGraph {
  const edges: [number, number][] = [];
  const ends: number[] = [];
  for (let node = links; node < size; node++) {
    const targets = new Set(node === links ? range(links) : []);
    while (targets.size < links) targets.add(ends[Math.floor(random() * ends.length)]);
    for (const target of targets) {
      edges.push([node, target]);
      ends.push(node, target);
    }
  }
  return { nodes: range(size), edges };
}
