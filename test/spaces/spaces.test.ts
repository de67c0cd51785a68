import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import Graph from 'graphology';
import { spaces } from 'tfjs-ot';
import '../support/backends';
import { check } from '../sweep/naive';

beforeAll(() => tf.setBackend('cpu'));

describe('fromPoints', () => {
  const points = [
    [1, 2, 4],
    [3, -1, 10],
  ];

  // From scipy.spatial.distance.
  test.each([
    ['euclidean', 7],
    ['sqeuclidean', 49],
    ['manhattan', 11],
    ['chebyshev', 6],
    ['cosine', 0.14694336195910895],
    ['correlation', 0.23573474337211997],
    [(x, y) => Math.abs(x[1] - y[1]), 3],
  ])('measures %s', (metric, distance) => {
    expect(spaces.fromPoints(points, { metric }).cost).toBeAllClose(
      [0, distance, distance, 0],
      1e-12,
    );
  });

  test('reads tables and tensors as it reads rows', () => {
    const table = { values: Float64Array.from(points.flat()), shape: [2, 3], rowNames: ['a', 'b'] };
    expect(spaces.fromPoints(table)).toEqual(spaces.fromPoints(points));
    expect(spaces.fromPoints(tf.tensor(points))).toEqual(spaces.fromPoints(points));
  });

  test('keeps the farthest points, and gives each the weight of those nearest to it', () => {
    const line = [0, 1, 2, 48, 50, 99, 100];
    const { indices, weights, cost } = spaces.fromPoints(line, {
      size: 3,
      weights: line.map(() => 2),
    });
    expect(Object.fromEntries(indices.map((i, k) => [i, Math.round(7 * weights[k])]))).toEqual({
      0: 3,
      4: 2,
      6: 2,
    });
    expect(cost).toEqual(indices.map((i) => indices.map((j) => Math.abs(line[i] - line[j]))));
  });

  test('never keeps a point twice, and a seed repeats a random sample', () => {
    expect(new Set(spaces.fromPoints([5, 5, 5, 5], { size: 3 }).indices).size).toBe(3);
    const draw = (seed) =>
      spaces.fromPoints([...Array(99).keys()], { size: 5, sampling: 'random', seed }).indices;
    expect(draw(1)).toEqual(draw(1));
    expect(draw(1)).not.toEqual(draw(2));
  });

  test.each([
    [
      [
        [0, 1],
        [2, NaN],
      ],
      {},
      /points\[1, 1\] is NaN/,
    ],
    [[], {}, /one row for each point/],
    [
      [
        [1, 2],
        [0.1, 0.1],
      ],
      { metric: 'correlation' },
      /every entry of points\[1\] is 0.1/,
    ],
    [points, { metric: 'l2' }, /metric must be 'euclidean' or/],
    [points, { metric: () => NaN }, /metric\(points\[0\], points\[0\]\) must be a finite number/],
    [[1e200, -1e200], {}, /between 0 and 1 of points is Infinity/],
    [new Float64Array(20000), {}, /20000 points, but the limit is 16384/],
  ])('refuses bad input %#', (input, options, message) => {
    expect(() => spaces.fromPoints(input, options)).toThrow(message);
  });
});

describe('fromGraph', () => {
  test('agrees with Floyd–Warshall', () => {
    const node = fc.nat(14);
    const edges = fc.array(fc.tuple(node, node, fc.nat(9)), { maxLength: 50, size: 'max' });
    check([edges, fc.boolean()], (extra, weighted) => {
      const all = [...extra, ...Array.from({ length: 14 }, (_, i) => [i + 1, i, 7])];
      const nodes = [...Array(15).keys()];
      const d = nodes.map((i) => nodes.map((j) => (i === j ? 0 : Infinity)));
      for (const [i, j, w] of all) d[i][j] = d[j][i] = Math.min(d[i][j], weighted ? w : 1);
      for (const k of nodes)
        for (const i of nodes)
          for (const j of nodes) d[i][j] = Math.min(d[i][j], d[i][k] + d[k][j]);
      expect(spaces.fromGraph(all, { weighted }).cost).toEqual(d);
    });
  });

  const graphology = new Graph();
  graphology.mergeEdge('a', 'b');
  graphology.mergeEdge('c', 'b', { weight: 2 });
  test.each([
    [
      'an edge list',
      [
        ['a', 'b'],
        ['c', 'b', 2],
      ],
    ],
    [
      'links',
      [
        { source: 'a', target: 'b' },
        { source: 'c', target: 'b', weight: 2 },
      ],
    ],
    [
      'indexed edges',
      {
        nodes: ['a', 'b', 'c'],
        edges: [
          [0, 1],
          [2, 1],
        ],
        weights: [1, 2],
      },
    ],
    [
      'named edges',
      {
        nodes: ['a', 'b', 'c'],
        edges: [
          ['a', 'b'],
          ['c', 'b', 2],
        ],
      },
    ],
    ['graphology', graphology],
  ])('reads %s', (_, graph) => {
    expect(spaces.fromGraph(graph)).toMatchObject({
      nodes: ['a', 'b', 'c'],
      cost: [
        [0, 1, 3],
        [1, 0, 2],
        [3, 2, 0],
      ],
    });
  });

  test('keeps the largest component, and says so', () => {
    const graph = {
      nodes: [...'uvwxyz'],
      edges: [
        [0, 1],
        [3, 4],
        [5, 4],
      ],
    };
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    spaces.fromGraph(graph, { disconnected: 'largest' });
    expect(warn).not.toHaveBeenCalled();
    expect(spaces.fromGraph(graph)).toMatchObject({
      nodes: [...'xyz'],
      indices: [3, 4, 5],
      dropped: 3,
    });
    expect(warn.mock.calls[0][0]).toMatch(/3 components, and 3 of its 6 points/);
    warn.mockRestore();
    expect(() => spaces.fromGraph(graph, { disconnected: 'error' })).toThrow(/3 components/);
  });

  test('degrees and clustering ignore loops and repeats, and count lone nodes', () => {
    const graph = {
      nodes: [0, 1, 2, 3, 4],
      edges: [
        [0, 1],
        [1, 0],
        [1, 2],
        [2, 0],
        [2, 3],
        [3, 3],
      ],
    };
    expect(spaces.degrees(graph)).toEqual([2, 2, 3, 1, 0]);
    expect(spaces.clusteringCoefficients(graph)).toEqual([1, 1, 1 / 3, 0, 0]);
  });

  test.each([
    [[], /no nodes/],
    [[[0, 1, -2]], /weight of edges\[0\] must be a finite number ≥ 0, not -2/],
    [[[0, 1, 1, 0]], /edges\[0\] must be \[source, target\]/],
    [[[0, 1], null], /edges\[1\] must be \[source, target\]/],
    [{ nodes: ['a'], edges: [[0, 1]] }, /edges\[0\] names 1, which is not one of the 1 nodes/],
    [{ edges: [[0, 1]], weights: [1, 2] }, /1 edges but 2 weights/],
    ['a-b', /graph must be a list of edges/],
  ])('refuses bad input %#', (graph, message) => {
    expect(() => spaces.fromGraph(graph)).toThrow(message);
  });
});

describe('fromMesh', () => {
  const side = 12;
  const flat = Array.from({ length: side * side }, (_, i) => [i % side, Math.floor(i / side), 0]);
  const triangles = flat.flatMap(([x, y], i) =>
    x < side - 1 && y < side - 1
      ? [
          [i, i + 1, i + side],
          [i + 1, i + side + 1, i + side],
        ]
      : [],
  );

  test('measures along a folded sheet: never short, and at most 8.3% long', () => {
    const vertices = flat.map(([x, y]) => (x <= 5 ? [x, y, 0] : [5, y, x - 5]));
    const { cost, indices } = spaces.fromMesh({ vertices, triangles }, { size: 30 });
    const truth = spaces.fromPoints(indices.map((i) => flat[i])).cost.flat();
    const ratios = cost.flat().flatMap((length, at) => (truth[at] ? [length / truth[at]] : []));
    expect(ratios).toHaveLength(30 * 29);
    expect(Math.min(...ratios)).toBeGreaterThan(1 - 1e-12);
    expect(Math.max(...ratios)).toBeLessThan(1.083);
  });

  test('joins triangles that only share positions, and drops a separate piece', () => {
    const vertices = Float64Array.from([
      ...triangles.flat().flatMap((i) => flat[i]),
      0,
      0,
      9,
      1,
      0,
      9,
      0,
      1,
      9,
    ]);
    const soup = {
      vertices,
      triangles: Uint32Array.from({ length: vertices.length / 3 }, (_, i) => i),
    };
    const space = spaces.fromMesh(soup, { disconnected: 'largest' });
    expect([space.indices.length, space.dropped]).toEqual([side * side, 3]);
    expect(Math.max(...space.cost.flat())).toBeCloseTo(11 * Math.SQRT2, 10);
  });

  test('without triangles it is a point cloud', () => {
    expect(spaces.fromMesh({ vertices: flat, triangles: [] })).toEqual(spaces.fromPoints(flat));
  });

  test.each([
    [{ vertices: flat, triangles: [[0, 1, 144]] }, /triangles\[0, 2\] is 144, but.*0 to 143/],
    [{ vertices: flat, triangles: [[0, 1, 2, 3]] }, /triangles must come in threes/],
    [{ vertices: flat, faces: triangles }, /mesh must be \{ vertices, triangles \}/],
  ])('refuses bad input %#', (mesh, message) => {
    expect(() => spaces.fromMesh(mesh)).toThrow(message);
  });
});
