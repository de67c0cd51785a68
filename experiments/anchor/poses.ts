// Runs `tfjs-ot match` between poses of one animal, and counts the points that land near the truth.
// Give it a folder of meshes whose vertices are numbered alike, of which `rest` is symmetric in x,
// and then any flags for the command. The first pose is matched to each, itself included.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Mesh } from 'tfjs-ot/formats';
import { readMesh } from 'tfjs-ot/node';
import { meshGeometry } from '../../src/spaces/from-mesh.js';
import { mean, range } from './common.js';

/** Along the surface, as a share of √area. */
const NEAR = 0.1;
const COMMAND = JSON.parse(readFileSync('package.json', 'utf8')).bin['tfjs-ot'];

const [folder, ...flags] = process.argv.slice(2);
const files = folder ? readdirSync(folder).sort() : [];
const rest = files.find((name) => name.startsWith('rest.'));
if (!rest) {
  console.error('Give the path of a folder of poses with a mesh named rest. See docs/command.md.');
  process.exit(2);
}
const poses = files.filter((name) => name !== rest && /\.(obj|off|ply)(\.gz)?$/.test(name));

function areaOf({ vertices, triangles }: Mesh): number {
  let area = 0;
  for (let t = 0; t < triangles.length; t += 3) {
    const [u, v] = [1, 2].map((corner) =>
      range(3).map((d) => vertices[3 * triangles[t + corner] + d] - vertices[3 * triangles[t] + d]),
    );
    const normal = range(3).map((d) => u[d] * v[(d + 1) % 3] - v[d] * u[(d + 1) % 3]);
    area += Math.hypot(...normal) / 2;
  }
  return area;
}

/** For each vertex, the one nearest to (−x, y, z). */
function mirrorImages({ vertices: v }: Mesh): number[] {
  return range(v.length / 3).map((i) => {
    let [best, least] = [0, Infinity];
    for (let j = 0; j < v.length; j += 3) {
      const gap =
        (v[3 * i] + v[j]) ** 2 + (v[3 * i + 1] - v[j + 1]) ** 2 + (v[3 * i + 2] - v[j + 2]) ** 2;
      if (gap < least) [best, least] = [j / 3, gap];
    }
    return best;
  });
}

const mirror = mirrorImages(await readMesh(join(folder, rest)));
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const scores: number[] = [];
console.log('pose\tnear the truth\tnear its mirror image\tseconds');
for (const pose of poses) {
  const start = performance.now();
  const call = [COMMAND, 'match', join(folder, poses[0]), join(folder, pose), '--json', ...flags];
  const printed = execFileSync(process.execPath, call, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    stdio: 'pipe',
  });
  const seconds = (performance.now() - start) / 1000;
  const matches: { point: string; partner: string }[] = JSON.parse(printed).matches;

  const mesh = await readMesh(join(folder, pose));
  const { distancesFrom, standIns } = meshGeometry('poses', mesh, {});
  const radius = NEAR * Math.sqrt(areaOf(mesh));
  // Each match that is scored takes a search of the whole surface.
  const scored = matches.filter((_, k) => k % Math.ceil(matches.length / 1000) === 0);
  const hits = scored.map(({ point, partner }) => {
    const distances = distancesFrom(Number(partner));
    return [Number(point), mirror[Number(point)]].map(
      (truth) => distances[standIns![truth]] <= radius,
    );
  });
  const shares = [0, 1].map((side) => mean(hits.map((hit) => Number(hit[side]))));
  if (pose !== poses[0]) scores.push(Math.max(...shares));
  console.log([pose, ...shares.map(percent), seconds.toFixed(1)].join('\t'));
}
console.log(`The better of the two, over the other poses: ${percent(mean(scores))}`);
