// glTF and GLB: the default scene as one mesh. glTF repeats a vertex at every seam of a texture
// or a material, which would cut the surface apart, so equal corners are welded.
import { checkLimit, CUT_SHORT, FormatError } from '../../errors.js';
import { note, type Source } from '../../source.js';
import type { Mesh } from '../../types.js';
import { MeshBuilder, type Point } from '../builder.js';
import { findAccessor, readAccessor } from './accessor.js';
import { GltfDocument } from './document.js';
import type { Primitive } from './schema.js';
import {
  applyTransform,
  compose,
  IDENTITY,
  isMirror,
  localTransform,
  type Transform,
} from './transform.js';

/** A primitive's modes. Those below are points and lines. */
const TRIANGLES = 4;
const STRIP = 5;
const FAN = 6;

/** Extensions without which the geometry is wrong. The rest are about looks. */
const UNSUPPORTED: [RegExp, string][] = [
  [/draco/i, 'Draco compression'],
  [/meshopt/i, 'meshopt compression'],
  [/compression/i, 'compression'],
  [/gpu_instancing/i, 'GPU instancing'],
];

interface PlacedPrimitive extends Primitive {
  transform: Transform;
}

function refuseUnsupported(gltf: GltfDocument, extensions: string[]): void {
  for (const [pattern, feature] of UNSUPPORTED) {
    const found = extensions.find((name) => pattern.test(name));
    if (!found) continue;
    gltf.fail(`it uses ${feature} (${found}), which is not decoded. Export it without that.`);
  }
}

function findRoots(gltf: GltfDocument): number[] {
  const { scene = 0, scenes, nodes = [] } = gltf.json;
  if (scenes?.length) {
    if (scenes.length > 1)
      note(gltf.source, `of its ${scenes.length} scenes, the default was read.`);
    return gltf.item(scenes, scene, 'scene').nodes ?? [];
  }
  const children = new Set(nodes.flatMap((node) => node.children ?? []));
  return [...nodes.keys()].filter((index) => !children.has(index));
}

function placePrimitives(gltf: GltfDocument): PlacedPrimitive[] {
  const { nodes, meshes = [] } = gltf.json;
  const placed: PlacedPrimitive[] = [];
  const place = (mesh: number, transform: Transform): void => {
    for (const primitive of gltf.item(meshes, mesh, 'mesh').primitives) {
      if (primitive.attributes.POSITION !== undefined) placed.push({ ...primitive, transform });
    }
    checkLimit(gltf.source.name, 'vertices', placed.length);
  };
  if (!nodes) meshes.forEach((_, mesh) => place(mesh, IDENTITY));
  const queue = findRoots(gltf).map((index) => ({ index, parent: IDENTITY }));
  const seen = new Set<number>();
  for (const { index, parent } of queue) {
    if (seen.has(index)) gltf.fail(`node ${index} is in the scene twice. ${CUT_SHORT}`);
    seen.add(index);
    const node = gltf.item(nodes, index, 'node');
    refuseUnsupported(gltf, Object.keys(node.extensions ?? {}));
    const transform = compose(parent, localTransform(node));
    // A skinned mesh is placed by its joints, not by its node. It is read in its bind pose.
    if (node.mesh !== undefined) place(node.mesh, node.skin === undefined ? transform : IDENTITY);
    for (const child of node.children ?? []) queue.push({ index: child, parent: transform });
  }
  return placed;
}

const hasFaces = ({ mode = TRIANGLES }: Primitive): boolean => mode >= TRIANGLES && mode <= FAN;

function countTriangles({ mode = TRIANGLES }: Primitive, corners: number): number {
  return mode === TRIANGLES ? Math.floor(corners / 3) : Math.max(corners - 2, 0);
}

/** Where the corners of triangle `t` are in a primitive's list. */
function cornersOf({ mode }: Primitive, t: number): number[] {
  if (mode === STRIP) return t % 2 === 0 ? [t, t + 1, t + 2] : [t, t + 2, t + 1];
  return mode === FAN ? [t + 1, t + 2, 0] : [3 * t, 3 * t + 1, 3 * t + 2];
}

/** A small file can place one mesh many times, so the whole is counted before any is read. */
function checkSize(gltf: GltfDocument, primitives: Primitive[]): void {
  let vertices = 0;
  let triangles = 0;
  for (const primitive of primitives) {
    const { count } = findAccessor(gltf, primitive.attributes.POSITION!, 'VEC3');
    vertices += count;
    if (!hasFaces(primitive)) continue;
    const { indices } = primitive;
    const corners = indices === undefined ? count : findAccessor(gltf, indices, 'SCALAR').count;
    triangles += countTriangles(primitive, corners);
  }
  checkLimit(gltf.source.name, 'vertices', vertices);
  checkLimit(gltf.source.name, 'triangles', triangles);
}

function addPrimitive(gltf: GltfDocument, primitive: PlacedPrimitive, mesh: MeshBuilder): void {
  const { attributes, indices, transform } = primitive;
  const xyz = readAccessor(gltf, findAccessor(gltf, attributes.POSITION!, 'VEC3'));
  const pointAt = (i: number): Point =>
    applyTransform(transform, xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]);
  const count = xyz.length / 3;
  if (!hasFaces(primitive)) {
    for (let i = 0; i < count; i++) mesh.addVertex(pointAt(i));
    return;
  }
  const welded = Array.from({ length: count }, (_, i) => mesh.weldVertex(pointAt(i)));
  const corners =
    indices === undefined
      ? welded
      : readAccessor(gltf, findAccessor(gltf, indices, 'SCALAR')).map(
          (i) => welded[i] ?? gltf.fail(`a face uses vertex ${i} of ${count}. ${CUT_SHORT}`),
        );
  const isMirrored = isMirror(transform);
  for (let t = 0; t < countTriangles(primitive, corners.length); t++) {
    const [a, b, c] = cornersOf(primitive, t).map((at) => corners[at]);
    // Strips are joined by triangles that repeat a corner.
    if (a !== b && b !== c && a !== c) mesh.addFace(isMirrored ? [a, c, b] : [a, b, c]);
  }
}

function readScene(gltf: GltfDocument): Mesh {
  refuseUnsupported(gltf, gltf.json.extensionsRequired ?? []);
  const all = placePrimitives(gltf);
  const primitives = all.some(hasFaces) ? all.filter(hasFaces) : all;
  if (primitives.length < all.length) note(gltf.source, 'its points and lines were left out.');
  checkSize(gltf, primitives);
  const mesh = new MeshBuilder(gltf.source.name);
  for (const primitive of primitives) addPrimitive(gltf, primitive, mesh);
  return mesh.finish();
}

export function parseGltf(source: Source): Mesh {
  try {
    return readScene(new GltfDocument(source));
  } catch (error) {
    // The JSON is not checked against the whole schema, so a field of the wrong type shows here.
    if (error instanceof FormatError || /allocation/i.test(String(error))) throw error;
    const problem = `it does not follow the glTF specification. ${CUT_SHORT}`;
    throw Object.assign(new FormatError(source.name, problem), { cause: error });
  }
}
