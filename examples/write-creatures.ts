// Writes the demo's creatures as OBJ files, with their species, to try the command on.
// npx tsx examples/write-creatures.ts FOLDER
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Mesh } from 'tfjs-ot/formats';
import { createCreature } from './demo/shapes/creatures.js';
import { SPECIES } from './demo/shapes/species.js';

const POSES = 4;
const [folder = 'results/creatures'] = process.argv.slice(2);

function toObj({ vertices, triangles }: Mesh): string {
  const lines: string[] = [];
  for (let at = 0; at < vertices.length; at += 3) {
    lines.push(`v ${vertices.subarray(at, at + 3).join(' ')}`);
  }
  // OBJ counts vertices from 1.
  const corners = triangles.map((vertex) => vertex + 1);
  for (let at = 0; at < corners.length; at += 3) {
    lines.push(`f ${corners.subarray(at, at + 3).join(' ')}`);
  }
  return `${lines.join('\n')}\n`;
}

mkdirSync(folder, { recursive: true });
const labels = ['name,species'];
for (const species of Object.keys(SPECIES)) {
  for (let pose = 0; pose < POSES; pose++) {
    const name = `${species}${pose + 1}.obj`;
    writeFileSync(join(folder, name), toObj(createCreature(species, pose).mesh));
    labels.push(`${name},${species}`);
  }
}
writeFileSync(join(folder, 'species.csv'), `${labels.join('\n')}\n`);
console.log(`Wrote ${labels.length - 1} meshes and species.csv to ${folder}.`);
