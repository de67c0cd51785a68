// Wavefront OBJ. All objects join one mesh; texture coordinates and normals are passed over.
import { FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { Lines } from '../text/lines.js';
import type { Mesh } from '../types.js';
import { MeshBuilder, readPoint } from './builder.js';

export function parseObj(source: Source): Mesh {
  const lines = new Lines(source);
  const mesh = new MeshBuilder(source.name);
  // A face may come before its vertices, so the highest index is checked at the end.
  const highest = { index: 0, line: 0 };
  const readCorner = (word: string): number => {
    const index = lines.integer(word.split('/', 1)[0], "a face's vertex", -Infinity);
    if (index === 0 || index < -mesh.vertexCount) {
      lines.fail(
        `there is no vertex ${index}: OBJ counts from 1, or back from -1. Correct that line.`,
      );
    }
    if (index > highest.index) Object.assign(highest, { index, line: lines.number });
    return index < 0 ? mesh.vertexCount + index : index - 1;
  };

  for (let words = lines.nextWords(); words; words = lines.nextWords()) {
    if (words[0] !== 'v' && words[0] !== 'f') continue;
    while (words.at(-1)?.endsWith('\\')) {
      const last = words.pop()!.slice(0, -1);
      if (last) words.push(last);
      for (const word of lines.requireWords('the rest of a continued line')) words.push(word);
    }
    if (words[0] === 'v') mesh.addVertex(readPoint(lines, words, 1));
    else if (words.length < 4)
      lines.fail('a face needs three corners. Correct or remove that line.');
    else mesh.addFace(words.slice(1).map(readCorner));
  }
  if (highest.index > mesh.vertexCount) {
    const problem = `a face uses vertex ${highest.index}, but there are only ${mesh.vertexCount}. Export the mesh again.`;
    throw new FormatError(source.name, problem, highest.line);
  }
  return mesh.finish();
}
