import { checkLimit, FormatError } from '../errors.js';
import type { Lines } from '../text/lines.js';
import type { Mesh } from '../types.js';

export type Point = readonly [x: number, y: number, z: number];

/** The three coordinates that start at `words[from]`. */
export function readPoint(lines: Lines, words: string[], from = 0): Point {
  return [
    lines.finite(words[from], 'x'),
    lines.finite(words[from + 1], 'y'),
    lines.finite(words[from + 2], 'z'),
  ];
}

/** Collects vertices and polygons into a triangle mesh. */
export class MeshBuilder {
  private readonly coordinates: number[] = [];
  private readonly corners: number[] = [];

  constructor(private readonly file: string) {}

  get vertexCount(): number {
    return this.coordinates.length / 3;
  }

  /** Returns the vertex's index. */
  addVertex([x, y, z]: Point): number {
    const index = this.vertexCount;
    checkLimit(this.file, 'vertices', index + 1);
    if (!Number.isFinite(x + y + z)) {
      const problem = `vertex ${index} is at (${x}, ${y}, ${z}). Remove it in a mesh editor.`;
      throw new FormatError(this.file, problem);
    }
    this.coordinates.push(x, y, z);
    return index;
  }

  /** Splits a polygon into a fan of triangles. */
  addFace(polygon: readonly number[]): void {
    checkLimit(this.file, 'triangles', this.corners.length / 3 + polygon.length - 2);
    for (let k = 2; k < polygon.length; k++) {
      this.corners.push(polygon[0], polygon[k - 1], polygon[k]);
    }
  }

  finish(): Mesh {
    const { file, vertexCount, coordinates, corners } = this;
    if (vertexCount === 0) throw new FormatError(file, 'it holds no vertices. Export it again.');
    const stray = corners.find((i) => !(Number.isInteger(i) && i >= 0 && i < vertexCount));
    if (stray !== undefined) {
      const problem = `a face uses vertex ${stray}, but they run from 0 to ${vertexCount - 1}. Export the mesh again.`;
      throw new FormatError(file, problem);
    }
    return { vertices: Float64Array.from(coordinates), triangles: Uint32Array.from(corners) };
  }
}
