import fc from 'fast-check';
import { parseMesh } from 'tfjs-ot/formats';
import { file } from './samples.js';

/** One face on all the points, in each format that has polygons. */
const WRITERS = {
  obj: (lines) =>
    `f ${lines.map((_, k) => k + 1).join(' ')}\n${lines.map((line) => `v ${line}\n`).join('')}`,
  off: (lines) =>
    `OFF\n${lines.length} 1 0\n${lines.join('\n')}\n${lines.length} ${[...lines.keys()].join(' ')}\n`,
  ply: (lines) =>
    `ply\nformat ascii 1.0\nelement vertex ${lines.length}\nproperty float x\nproperty float y\nproperty float z\n` +
    `element face 1\nproperty list uchar int vertex_indices\nend_header\n${lines.join('\n')}\n${lines.length} ${[...lines.keys()].join(' ')}\n`,
  stl: (lines) =>
    `solid\nfacet normal 0 0 0\nouter loop\n${lines.map((line) => `vertex ${line}\n`).join('')}endloop\nendfacet\nendsolid\n`,
};
const PLANES = [(u, v) => [u, v, 0], (u, v) => [0, v, u], (u, v) => [u, u + v, 3 * v - u]];

const signedArea = (ring) =>
  ring.reduce((sum, [x, y], k) => sum + ring.at(k - 1)[0] * y - ring.at(k - 1)[1] * x, 0) / 2;

/** Triangles that all turn as the polygon does, and add up to its area, cover it just once. */
function expectCover(ring, format, place) {
  const text = WRITERS[format](ring.map(([u, v]) => place(u, v).join(' ')));
  const corners = [...parseMesh(file(`a.${format}`, text)).triangles];
  const shares = Array.from(
    { length: corners.length / 3 },
    (_, t) => signedArea(corners.slice(3 * t, 3 * t + 3).map((k) => ring[k])) / signedArea(ring),
  );
  expect(Math.min(...shares)).toBeGreaterThan(-1e-12);
  expect(shares.reduce((a, b) => a + b)).toBeCloseTo(1, 9);
  expect(new Set(corners).size).toBe(ring.length);
}

test.each(Object.keys(WRITERS))('a notch is not bridged in %s', (format) => {
  const notched = [
    [2, 10],
    [2, 1],
    [1, 1],
    [1, 10],
    [0, 10],
    [0, 5],
    [0, 0],
    [1, 0],
    [2, 0],
    [3, 0],
    [3, 10],
  ];
  for (const place of PLANES) {
    expectCover(notched, format, place);
    expectCover(notched.toReversed(), format, place);
  }
});

test('stars are covered', () => {
  const radii = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 4, maxLength: 30 });
  fc.assert(
    fc.property(radii, fc.constantFrom(...PLANES), (list, place) => {
      const step = (2 * Math.PI) / list.length;
      expectCover(
        list.map((r, k) => [r * Math.cos(k * step), r * Math.sin(k * step)]),
        'off',
        place,
      );
    }),
    { seed: 1 },
  );
});

test('the faces around a concave one keep their places', () => {
  const text = 'v 0 0 0\nv 2 1 0\nv 4 0 0\nv 2 4 0\nf 1 2 3\nf 1 2 3 4\nf 4 3 1\n';
  const corners = [...parseMesh(file('a.obj', text)).triangles];
  expect([corners.slice(0, 3), corners.slice(9)]).toEqual([
    [0, 1, 2],
    [3, 2, 0],
  ]);
  expect(corners.slice(3, 9).sort()).toEqual([0, 1, 1, 2, 3, 3]);
});

test('a face that crosses itself keeps all its triangles', () => {
  const text = 'v 0 0 0\nv 4 0 0\nv 1 2 0\nv 2 2 0\nf 1 2 3 4\n';
  expect(parseMesh(file('a.obj', text)).triangles).toHaveLength(6);
});
