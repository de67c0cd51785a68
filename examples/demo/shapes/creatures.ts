// Poses a skeleton and wraps it in a surface. Each pose is meshed afresh, so two poses of one
// creature share neither coordinates nor vertices.
import { randomLcg, randomUniform } from 'd3';
import {
  Box3,
  BufferAttribute,
  BufferGeometry,
  Euler,
  Material,
  Matrix4,
  Sphere,
  Vector3,
} from 'three';
import { MarchingCubes } from 'three/addons/objects/MarchingCubes.js';
import { mergeVertices } from 'three/addons/utils/BufferGeometryUtils.js';
import type { Mesh } from 'tfjs-ot/formats';
import { SPECIES, type Joint, type Limb } from './species.js';

/** Cells along each side of the cube in which the surface is traced. */
const RESOLUTION = 64;
const MAX_TRIANGLES = 30_000;
/** The distance over which neighbouring bones melt into each other. */
const BLEND = 0.05;

interface Skeleton {
  bones: [Sphere, Sphere][];
  eyes: Joint[];
}

function addLimb(skeleton: Skeleton, limb: Limb, parent: Matrix4, turn: () => number): void {
  const { joints, bend = 0, paired, eye, tips = [] } = limb;
  for (const side of paired ? [1, -1] : [1]) {
    const frame = parent.clone().scale(new Vector3(1, 1, side));
    const place = ([x, y, z, radius]: Joint) =>
      new Sphere(new Vector3(x, y, z).applyMatrix4(frame), radius);
    for (let i = 0; i + 1 < joints.length; i++) {
      const [x, y, z] = joints[i];
      const angles = new Euler(bend * turn(), bend * turn(), bend * turn());
      frame.multiply(new Matrix4().makeRotationFromEuler(angles).setPosition(x, y, z));
      frame.multiply(new Matrix4().makeTranslation(-x, -y, -z));
      skeleton.bones.push([place(joints[i]), place(joints[i + 1])]);
    }
    for (const z of eye ? [eye[2], -eye[2]] : []) {
      const { center, radius } = place(eye!.with(2, z) as Joint);
      skeleton.eyes.push([...center.toArray(), radius]);
    }
    for (const tip of tips) addLimb(skeleton, tip, frame, turn);
  }
}

/** Raises `field`, the depth below the surface, around a tapered bone. Lengths are in cells. */
function addBone(field: Float32Array, [start, end]: Sphere[], blend: number): void {
  const box = start.getBoundingBox(new Box3()).union(end.getBoundingBox(new Box3()));
  const [low, high] = [box.min.subScalar(2 + blend), box.max.addScalar(2 + blend)].map((corner) =>
    corner.round().clampScalar(0, RESOLUTION - 1),
  );
  const axis = end.center.clone().sub(start.center);
  const offset = new Vector3();
  for (let z = low.z; z <= high.z; z++) {
    for (let y = low.y; y <= high.y; y++) {
      for (let x = low.x; x <= high.x; x++) {
        offset.set(x, y, z).sub(start.center);
        const t = Math.min(1, Math.max(0, offset.dot(axis) / axis.lengthSq()));
        const radius = start.radius + t * (end.radius - start.radius);
        const depth = radius - offset.addScaledVector(axis, -t).length();
        const cell = x + RESOLUTION * (y + RESOLUTION * z);
        const overlap = Math.max(0, blend - Math.abs(depth - field[cell]));
        field[cell] = Math.max(depth, field[cell]) + overlap ** 2 / (4 * blend);
      }
    }
  }
}

function wrap(bones: Skeleton['bones']): Mesh {
  const box = new Box3();
  for (const joint of bones.flat()) box.union(joint.getBoundingBox(new Box3()));
  // Marching cubes leaves out the outermost cells.
  const half = (0.5 * Math.max(...box.getSize(new Vector3())) * RESOLUTION) / (RESOLUTION - 8);
  const toWorld = new Matrix4()
    .makeScale(half, half, half)
    .setPosition(box.getCenter(new Vector3()));
  const mid = RESOLUTION / 2;
  const toCells = new Matrix4().makeScale(mid, mid, mid).setPosition(mid, mid, mid);
  toCells.multiply(toWorld.clone().invert());

  const cubes = new MarchingCubes(RESOLUTION, new Material(), false, false, MAX_TRIANGLES);
  cubes.isolation = 0;
  cubes.field.fill(-RESOLUTION);
  for (const bone of bones) {
    const inCells = bone.map((joint) => joint.clone().applyMatrix4(toCells));
    addBone(cubes.field, inCells, (BLEND * mid) / half);
  }
  cubes.update();

  const corners = new BufferAttribute(cubes.positionArray.subarray(0, 3 * cubes.count), 3);
  const surface = mergeVertices(new BufferGeometry().setAttribute('position', corners));
  return {
    vertices: new Float64Array(surface.attributes.position.applyMatrix4(toWorld).array),
    triangles: new Uint32Array(surface.index!.array),
  };
}

/** The eyes are for show, and no part of the mesh. */
export function createCreature(species: string, pose: number): { mesh: Mesh; eyes: Joint[] } {
  const skeleton: Skeleton = { bones: [], eyes: [] };
  const turn = randomUniform.source(randomLcg((0.618 * pose + 0.1 * species.length) % 1))(-1, 1);
  for (const limb of SPECIES[species]) addLimb(skeleton, limb, new Matrix4(), turn);
  return { mesh: wrap(skeleton.bones), eyes: skeleton.eyes };
}
