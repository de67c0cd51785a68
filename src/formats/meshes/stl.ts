// STL, text or binary. It lists each triangle on its own, so equal corners are welded.
import { viewOf } from '../binary.js';
import { checkClaim, checkLimit, CUT_SHORT, FormatError } from '../errors.js';
import { leadingText, type Source } from '../source.js';
import { Lines } from '../text/lines.js';
import type { Mesh } from '../types.js';
import { MeshBuilder, readPoint, type Point } from './builder.js';

const HEADER_BYTES = 84;
const TRIANGLE_BYTES = 50;

function* binaryFaces({ name, bytes }: Source): Generator<Point[]> {
  if (bytes.length < HEADER_BYTES) throw new FormatError(name, `it has no header. ${CUT_SHORT}`);
  const view = viewOf(bytes);
  const count = view.getUint32(80, true);
  checkClaim(name, count, 'triangles', TRIANGLE_BYTES, bytes.length - HEADER_BYTES);
  checkLimit(name, 'triangles', count);
  const float = (at: number): number => view.getFloat32(at, true);
  for (let i = 0, at = HEADER_BYTES; i < count; i++, at += TRIANGLE_BYTES) {
    // The three corners follow a normal of 12 bytes.
    yield [at + 12, at + 24, at + 36].map((x) => [float(x), float(x + 4), float(x + 8)]);
  }
}

function* textFaces(source: Source): Generator<Point[]> {
  const lines = new Lines(source);
  let corners: Point[] = [];
  let keyword = '';
  for (let words = lines.nextWords(); words; words = lines.nextWords()) {
    keyword = words[0].toLowerCase();
    if (keyword === 'vertex') corners.push(readPoint(lines, words, 1));
    if (keyword !== 'endfacet') continue;
    if (corners.length < 3) lines.fail('a facet needs three vertices. Correct or remove it.');
    yield corners;
    corners = [];
  }
  if (!keyword.startsWith('endsolid') && keyword !== 'end') {
    lines.fail(`the file ends before 'endsolid'. ${CUT_SHORT}`);
  }
}

/** Binary files may start with 'solid' too, so the word alone does not tell. */
function isText({ bytes }: Source): boolean {
  if (bytes.length >= HEADER_BYTES) {
    const binaryLength = HEADER_BYTES + TRIANGLE_BYTES * viewOf(bytes).getUint32(80, true);
    if (binaryLength === bytes.length) return false;
  }
  const start = leadingText(bytes);
  return /facet\s+normal/i.test(start.replaceAll('\0', '')) || !start.includes('\0');
}

export function parseStl(source: Source): Mesh {
  const mesh = new MeshBuilder(source.name);
  for (const face of isText(source) ? textFaces(source) : binaryFaces(source)) {
    mesh.addFace(face.map((point) => mesh.weldVertex(point)));
  }
  return mesh.finish();
}
