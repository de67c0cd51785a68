// Geomview's OFF, with its prefixed kinds (COFF, NOFF, …), whose extra numbers are passed over.
import { checkClaim, checkLimit } from '../errors.js';
import type { Source } from '../source.js';
import { Lines } from '../text/lines.js';
import type { Mesh } from '../types.js';
import { MeshBuilder, readPoint } from './builder.js';

export function parseOff(source: Source): Mesh {
  const lines = new Lines(source);
  const first = lines.requireWords('its header').join(' ');
  if (/^\w*[4n]OFF|BINARY/.test(first)) {
    lines.fail('only text OFF in three dimensions is read. Export the mesh as that, or as PLY.');
  }
  // The keyword is optional, and ModelNet joins the counts to it.
  const rest = first.replace(/^(ST)?C?N?OFF ?/i, '');
  const counts = rest ? rest.split(' ') : lines.requireWords('its counts');
  const vertices = lines.integer(counts[0], 'the number of vertices');
  const faces = lines.integer(counts[1], 'the number of faces');
  checkClaim(source.name, vertices + faces, 'vertices and faces', 2, source.bytes.length);
  checkLimit(source.name, 'vertices', vertices);
  checkLimit(source.name, 'triangles', faces);

  const mesh = new MeshBuilder(source.name);
  const promised = `the ${vertices} vertices and ${faces} faces that its header promises`;
  for (let i = 0; i < vertices; i++) mesh.addVertex(readPoint(lines, lines.requireWords(promised)));
  for (let i = 0; i < faces; i++) {
    const words = lines.requireWords(promised);
    const size = lines.integer(words[0], "a face's number of corners");
    const polygon: number[] = [];
    for (let k = 1; k <= size; k++) {
      polygon.push(lines.integer(words[k], "a face's vertex", 0, vertices - 1));
    }
    mesh.addFace(polygon);
  }
  if (lines.nextWords()) lines.fail(`the file goes on after ${promised}. Correct the header.`);
  return mesh.finish();
}
