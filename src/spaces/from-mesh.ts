import { entryError } from '../checks/arrays.js';
import { describeShape, describeValue } from '../checks/describe.js';
import { checkOptions } from '../checks/options.js';
import { readNumbers } from '../sweep/space/read-arrays.js';
import { has } from '../checks/read-array.js';
import type { Matrix, Vector } from '../sweep/space/read-arrays.js';
import { pointGeometry } from './from-points.js';
import { buildNetwork, pathGeometry } from './network.js';
import type { ComponentOptions, Edges } from './network.js';
import { roundingOf, SAMPLE_OPTIONS, sampleSpace } from './sample.js';
import type { Geometry, SampledSpace, SampleOptions } from './sample.js';

/** Each is flat, or in rows of three. */
export interface MeshInput {
  vertices: Matrix | Vector;
  triangles: Matrix | Vector;
}

export interface MeshOptions extends SampleOptions, ComponentOptions {}

const DEFAULT_SIZE = 256;

/**
 * The space of the distances along a surface, between 256 of its vertices unless `size` says
 * otherwise. Paths follow edges, or cut straight across two neighbouring triangles. Vertices at one
 * position count as one, and a mesh without triangles is a point cloud.
 *
 * @param mesh Vertices and triangles, flat or in rows of three.
 * @param options What to do with separate pieces, and how to sample.
 * @returns The costs and weights, and `indices`, which says which point is in each row.
 * @throws If the input or an option is not valid, or more than 16,384 points would be kept.
 * @example
 * ```js
 * import { fromMesh } from 'tfjs-ot/spaces';
 *
 * const vertices = [[0, 0, 0], [3, 0, 0], [0, 4, 0]];
 * console.log(fromMesh({ vertices, triangles: [[0, 1, 2]] }).cost);
 * ```
 */
export function fromMesh(mesh: MeshInput, options: MeshOptions = {}): SampledSpace {
  const caller = 'spaces.fromMesh';
  checkOptions(caller, options, [...SAMPLE_OPTIONS, 'disconnected']);
  const geometry = meshGeometry(caller, mesh, options);
  return sampleSpace(caller, 'mesh', geometry, { ...options, size: options.size ?? DEFAULT_SIZE });
}

export function meshGeometry(caller: string, mesh: MeshInput, options: ComponentOptions): Geometry {
  if (!has(mesh, 'vertices') || !has(mesh, 'triangles')) {
    throw new TypeError(
      `${caller}: mesh must be { vertices, triangles }, not ${describeValue(mesh)}`,
    );
  }
  const vertices = new Float64Array(
    readNumbers(caller, 'vertices', mesh.vertices, checkTriples).values,
  );
  const triangles = readNumbers(caller, 'triangles', mesh.triangles, checkTriples);
  const count = vertices.length / 3;
  if (count === 0) throw new RangeError(`${caller}: the mesh has no vertices`);
  const welded = weld(vertices);
  const corners = Int32Array.from(triangles.values, (vertex, at) => {
    if (vertex in welded) return welded[vertex];
    throw entryError(
      caller,
      'triangles',
      triangles,
      at,
      `the vertices are numbered 0 to ${count - 1}`,
    );
  });
  const geometry =
    corners.length === 0
      ? pointGeometry(caller, vertices, 3, 'euclidean')
      : pathGeometry(
          caller,
          buildNetwork(count, surfaceEdges(vertices, corners)),
          [...new Set(corners)],
          options,
        );
  geometry.rounding = roundingOf(vertices, 3);
  if (corners.length > 0) geometry.standIns = welded;
  return geometry;
}

function checkTriples(caller: string, name: string, shape: readonly number[]): void {
  if (shape.length === 1 ? shape[0] % 3 !== 0 : shape.length !== 2 || shape[1] !== 3) {
    throw new RangeError(
      `${caller}: ${name} must come in threes, but its shape is ${describeShape(shape)}`,
    );
  }
}

/** The first vertex at the position of each. Files repeat vertices along texture seams. */
function weld(vertices: Float64Array): Int32Array {
  const compare = (i: number, j: number): number =>
    vertices[3 * i] - vertices[3 * j] ||
    vertices[3 * i + 1] - vertices[3 * j + 1] ||
    vertices[3 * i + 2] - vertices[3 * j + 2];
  const first = new Int32Array(vertices.length / 3);
  [...first.keys()].sort(compare).forEach((vertex, k, order) => {
    first[vertex] = k > 0 && compare(vertex, order[k - 1]) === 0 ? first[order[k - 1]] : vertex;
  });
  return first;
}

/** The sides of the triangles, and a shortcut between the far corners of two that share a side. */
function surfaceEdges(vertices: Float64Array, corners: Int32Array): Edges {
  const ends: number[] = [];
  const lengths: number[] = [];
  const squared = (i: number, j: number): number =>
    (vertices[3 * i] - vertices[3 * j]) ** 2 +
    (vertices[3 * i + 1] - vertices[3 * j + 1]) ** 2 +
    (vertices[3 * i + 2] - vertices[3 * j + 2]) ** 2;
  // For each vertex, the higher end and the far corner of each side that starts at it.
  const sides = Array.from({ length: vertices.length / 3 }, (): number[] => []);
  corners.forEach((far, at) => {
    const triangle = at - (at % 3);
    const i = corners[triangle + ((at + 1) % 3)];
    const j = corners[triangle + ((at + 2) % 3)];
    sides[Math.min(i, j)].push(Math.max(i, j), far);
  });
  const farCorners = new Map<number, number>();
  sides.forEach((list, i) => {
    farCorners.clear();
    for (let at = 0; at < list.length; at += 2) {
      const j = list[at];
      const c = list[at + 1];
      const base = Math.sqrt(squared(i, j));
      const d = farCorners.get(j);
      if (d === undefined) {
        farCorners.set(j, c);
        ends.push(i, j);
        lengths.push(base);
        continue;
      }
      // Lay the two triangles flat, with i at the origin, j on the x axis, c above and d below.
      const unfold = (far: number): { x: number; y: number } => {
        const x = (squared(i, far) - squared(j, far)) / (2 * base) + base / 2;
        return { x, y: Math.sqrt(squared(i, far) - x * x) };
      };
      const above = unfold(c);
      const below = unfold(d);
      // Where the straight line from c to d meets the x axis.
      const crossing = (above.x * below.y + below.x * above.y) / (above.y + below.y);
      // Degenerate triangles give NaN, which fails this test too.
      if (crossing > 0 && crossing < base) {
        ends.push(c, d);
        lengths.push(Math.hypot(above.x - below.x, above.y + below.y));
      }
    }
  });
  return { ends, lengths };
}
