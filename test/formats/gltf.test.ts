import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FormatError, parseMesh } from 'tfjs-ot/formats';
import { readMesh } from 'tfjs-ot/node';
import { scratch } from '../support/scratch.js';
import { glb, gltf, INDEXED, meshOf, model, square, SQUARE } from './gltf-samples.js';

function parse(file) {
  const { vertices, triangles } = parseMesh(file);
  return { vertices: Array.from(vertices, (x) => +x.toFixed(6) + 0), triangles: [...triangles] };
}
const expected = { vertices: SQUARE, triangles: [0, 1, 2, 0, 2, 3] };

test('GLB, and glTF with its buffer inside or beside it', () => {
  const beside = [{ name: 'my square.bin', bytes: square().buffer }];
  const files = [glb(square()), gltf(square()), { ...gltf(square(), 'my%20square.bin'), beside }];
  for (const file of files) expect(parse(file)).toEqual(expected);
});

test('primitives that meet at a seam are one surface, and lines are left out', () => {
  const halves = [SQUARE.slice(0, 9), [0, 0, 0, ...SQUARE.slice(6)], [5, 5, 5, 6, 6, 6]];
  const primitives = [4, 4, 1].map((mode, POSITION) => ({ attributes: { POSITION }, mode }));
  const arrays = halves.map((half) => Float32Array.from(half));
  expect(parse(glb(model(arrays, meshOf(...primitives))))).toEqual(expected);
});

test.each([
  ['a strip', 5, [0, 1, 3, 2, 2], [0, 1, 3, 1, 2, 3]],
  ['a fan', 6, [0, 1, 2, 3], [1, 2, 0, 2, 3, 0]],
  ['points', 0, [0, 1, 2, 3], []],
])('%s', (_, mode, indices, triangles) => {
  const arrays = [Float32Array.from(SQUARE), Uint8Array.from(indices)];
  const file = glb(model(arrays, meshOf({ ...INDEXED, mode })));
  expect(parse(file)).toEqual({ vertices: SQUARE, triangles });
});

test("a node is scaled, turned and moved, and then takes its parent's matrix", () => {
  // A third of a turn about (1, 1, 1) takes x to y, and y to z.
  const child = {
    mesh: 0,
    scale: [2, 3, 1],
    rotation: [0.5, 0.5, 0.5, 0.5],
    translation: [1, 0, 0],
  };
  const parent = { matrix: [10, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 5, 1], children: [1] };
  const outsideScene = { mesh: 0 };
  const { vertices } = parse(glb(square({ nodes: [parent, child, outsideScene] })));
  expect(vertices).toEqual([10, 0, 5, 10, 2, 5, 10, 2, 8, 10, 0, 8]);
});

test('a mirrored copy keeps facing outward, and a skinned mesh ignores its node', () => {
  const nodes = [{ mesh: 0, children: [1], skin: 0, scale: [-1, 1, 1] }, { mesh: 0 }];
  expect(parse(glb(square({ nodes })))).toEqual({
    vertices: [...SQUARE, -1, 0, 0, -1, 1, 0],
    triangles: [...expected.triangles, 0, 5, 4, 0, 3, 5],
  });
});

test('interleaved, quantised and sparse positions', () => {
  const one = 32767;
  const padded = Int16Array.of(0, 0, 0, 9, one, 0, 0, 9, 7, 7, 7, 9, 0, one, 0, 9);
  const arrays = [
    padded,
    Uint8Array.of(0, 1, 2, 0, 2, 3),
    Uint8Array.of(2),
    Int16Array.of(one, one, 0),
  ];
  const quantised = model(arrays, {
    ...meshOf(INDEXED),
    extensionsRequired: ['KHR_mesh_quantization'],
  });
  quantised.json.bufferViews[0].byteStride = 8;
  Object.assign(quantised.json.accessors[0], {
    count: 4,
    normalized: true,
    sparse: {
      count: 1,
      indices: { bufferView: 2, componentType: 5121 },
      values: { bufferView: 3 },
    },
  });
  expect(parse(glb(quantised))).toEqual(expected);
});

const positions = (count) => ({
  accessors: [{ ...square().json.accessors[0], count }, square().json.accessors[1]],
});

test.each([
  [{ extensionsRequired: ['KHR_draco_mesh_compression'] }, /Draco compression .* not decoded/],
  [{ extensionsRequired: ['EXT_meshopt_compression'] }, /meshopt compression/],
  [{ nodes: [{ mesh: 0, extensions: { EXT_mesh_gpu_instancing: {} } }] }, /GPU instancing/],
  [{ asset: { version: '1.0' } }, /this is glTF 1/],
  [{ nodes: [{ children: [0] }] }, /node 0 is in the scene twice/],
  [{ nodes: [{ mesh: 7 }] }, /refers to mesh 7/],
  [{ meshes: [{ primitives: 3 }] }, /does not follow the glTF specification/],
  [positions(3), /a face uses vertex 3 of 3/],
  [positions(5), /does not fit its buffer/],
  [positions(4e9), /4,000,000,000 vertices are more than the limit/],
])('%j is refused', (fields, message) => {
  expect(() => parseMesh(glb(square(fields)))).toThrow(message);
});

test('a GLB is refused wherever it is cut', () => {
  const { name, bytes } = glb(square());
  for (let length = 0; length < bytes.length; length++) {
    expect(() => parseMesh({ name, bytes: bytes.subarray(0, length) })).toThrow(FormatError);
  }
});

describe('a buffer on disk', () => {
  const root = scratch({ 'model/parts/a.bin': square().buffer, 'outside.bin': square().buffer });
  const folder = join(root, 'model');
  symlinkSync(join(root, 'outside.bin'), join(folder, 'link.bin'));
  function read(uri) {
    writeFileSync(join(folder, 'a.gltf'), gltf(square(), uri).bytes);
    return readMesh(join(folder, 'a.gltf'));
  }

  test('is read from within its folder, and named if it is missing', async () => {
    expect([...(await read('./parts/a.bin')).vertices]).toEqual(SQUARE);
    await expect(read('b.bin')).rejects.toThrow(/geometry is in 'b.bin', which is not beside it/);
  });

  test('is never a URL, nor outside its folder', async () => {
    const outside = join(root, 'outside.bin');
    for (const uri of [
      '../outside.bin',
      '%2E%2E/outside.bin',
      '..\\outside.bin',
      'link.bin',
      outside,
      `file://${outside}`,
    ]) {
      await expect(read(uri)).rejects.toThrow(/lies outside its folder/);
    }
  });
});
