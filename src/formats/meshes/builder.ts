import { checkLimit, FormatError } from '../errors.js';
import type { Lines } from '../text/lines.js';
import type { Mesh } from '../types.js';
import { triangulateConcave } from './triangulate.js';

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
  /** For each face of more than three corners, where its fan starts and ends in `corners`. */
  private readonly fanBounds: number[] = [];
  private readonly indicesByPosition = new Map<string, number>();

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

  /** As `addVertex`, but a position that comes again keeps its first index. */
  weldVertex(point: Point): number {
    const key = point.join();
    const index = this.indicesByPosition.get(key) ?? this.addVertex(point);
    this.indicesByPosition.set(key, index);
    return index;
  }

  /** Splits a polygon into a fan. Its vertices may come later, so `finish` redoes it if it is concave. */
  addFace(polygon: readonly number[]): void {
    checkLimit(this.file, 'triangles', this.corners.length / 3 + polygon.length - 2);
    const start = this.corners.length;
    for (let k = 2; k < polygon.length; k++) {
      this.corners.push(polygon[0], polygon[k - 1], polygon[k]);
    }
    if (polygon.length > 3) this.fanBounds.push(start, this.corners.length);
  }

  finish(): Mesh {
    const { file, vertexCount, coordinates, corners } = this;
    if (vertexCount === 0) throw new FormatError(file, 'it holds no vertices. Export it again.');
    const stray = corners.find((i) => !(Number.isInteger(i) && i >= 0 && i < vertexCount));
    if (stray !== undefined) {
      const problem = `a face uses vertex ${stray}, but they run from 0 to ${vertexCount - 1}. Export the mesh again.`;
      throw new FormatError(file, problem);
    }
    const triangles = Uint32Array.from(this.withConcaveFacesRedone());
    return { vertices: Float64Array.from(coordinates), triangles };
  }

  private withConcaveFacesRedone(): number[] {
    const { coordinates, corners, fanBounds } = this;
    const redone: number[] = [];
    let copied = 0;
    for (let k = 0; k < fanBounds.length; k += 2) {
      const start = fanBounds[k];
      const end = fanBounds[k + 1];
      const polygon = [corners[start], corners[start + 1]];
      for (let at = start + 2; at < end; at += 3) polygon.push(corners[at]);
      const triangles = triangulateConcave(coordinates, polygon);
      if (!triangles) continue;
      while (copied < start) redone.push(corners[copied++]);
      for (const corner of triangles) redone.push(corner);
      copied = end;
    }
    return copied === 0 ? corners : redone.concat(corners.slice(copied));
  }
}
