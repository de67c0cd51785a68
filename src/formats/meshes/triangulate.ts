// Triangles for the faces that a fan would cover wrongly.
import earcut from 'earcut';

type Vector = [x: number, y: number, z: number];

/** A turn backward by less than this share of the area is rounding along a straight side. */
const STRAIGHT = 1e-9;
/** The share of a face's area by which its triangles may differ from it. */
const AREA_TOLERANCE = 1e-6;

/** (b − a) × (c − a), for three vertex indices. */
function cross(coordinates: readonly number[], a: number, b: number, c: number): Vector {
  const ux = coordinates[3 * b] - coordinates[3 * a];
  const uy = coordinates[3 * b + 1] - coordinates[3 * a + 1];
  const uz = coordinates[3 * b + 2] - coordinates[3 * a + 2];
  const vx = coordinates[3 * c] - coordinates[3 * a];
  const vy = coordinates[3 * c + 1] - coordinates[3 * a + 1];
  const vz = coordinates[3 * c + 2] - coordinates[3 * a + 2];
  return [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx];
}

const dot = (u: Vector, v: Vector): number => u[0] * v[0] + u[1] * v[1] + u[2] * v[2];

/** Twice the polygon's vector area, which is normal to it even if it is concave or a little bent. */
function normalOf(coordinates: readonly number[], polygon: readonly number[]): Vector {
  const normal: Vector = [0, 0, 0];
  for (let k = 2; k < polygon.length; k++) {
    const part = cross(coordinates, polygon[0], polygon[k - 1], polygon[k]);
    for (let axis = 0; axis < 3; axis++) normal[axis] += part[axis];
  }
  return normal;
}

/** The corners of a concave polygon's triangles, wound as it is. Nothing if a fan will do. */
export function triangulateConcave(
  coordinates: readonly number[],
  polygon: readonly number[],
): number[] | undefined {
  const normal = normalOf(coordinates, polygon);
  const turn = (a: number, b: number, c: number): number =>
    dot(cross(coordinates, a, b, c), normal);
  // A corner that is written twice in a row would hide the turn there.
  const ring = polygon.filter((vertex, k) => vertex !== polygon.at(k - 1));
  const before = (k: number): number => ring.at(k - 1)!;
  const after = (k: number): number => ring[(k + 1) % ring.length];
  const least = -STRAIGHT * dot(normal, normal);
  if (ring.every((vertex, k) => turn(before(k), vertex, after(k)) >= least)) return undefined;

  // Seen along the axis nearest to its normal, the polygon keeps its outline.
  const sizes = normal.map(Math.abs);
  const along = sizes.indexOf(Math.max(...sizes));
  const outline = ring.flatMap((vertex) => [
    coordinates[3 * vertex + ((along + 1) % 3)],
    coordinates[3 * vertex + ((along + 2) % 3)],
  ]);
  const ears = earcut(outline);
  // A bent face may look crossed from there. Ears would leave a hole in it, which a fan does not.
  if (earcut.deviation(outline, undefined, 2, ears) > AREA_TOLERANCE) return undefined;
  const corners = ears.map((k) => ring[k]);
  for (let at = 0; at < corners.length; at += 3) {
    if (turn(corners[at], corners[at + 1], corners[at + 2]) >= 0) continue;
    [corners[at + 1], corners[at + 2]] = [corners[at + 2], corners[at + 1]];
  }
  // earcut may pass over a corner on a straight side. A flat triangle keeps it connected.
  const used = new Set(corners);
  ring.forEach((vertex, k) => {
    if (!used.has(vertex)) corners.push(before(k), vertex, after(k));
  });
  return corners;
}
