import { readFileSync } from 'node:fs';
import { parseGraphs, parseShapes } from 'tfjs-ot/formats';
import { file } from './samples.js';

const written = JSON.parse(readFileSync('test/fixtures/networkx-writers.json', 'utf8'));
const canonical = (edges) => edges.map(([a, b, w]) => [...[a, b].sort(), w].join(' | ')).sort();
const edgesOf = ({ nodes, edges, weights }) =>
  canonical(edges.map(([a, b], k) => [nodes[a], nodes[b], weights?.[k] ?? 1]));

function read(name, content, options = {}) {
  const notes = [];
  const [shape] = parseShapes(file(name, content), { ...options, onNote: (n) => notes.push(n) });
  return { ...shape, notes: notes.join('\n') };
}

test.each(written.map((one) => [one.name, one]))('networkx: %s', (_, { text, edges }) => {
  expect(edgesOf(parseGraphs(file('g.txt', text))[0])).toEqual(canonical(edges));
  expect(edgesOf(read('g.txt', text, { kind: 'edges' }).graph)).toEqual(canonical(edges));
});

test.each([
  ['Source,Target,Label\na,b,7\nb,c,40\n', {}, undefined, /'Label' was left out.*keepColumns/],
  ['Source,Target,Label\na,b,7\nb,c,40\n', { keepColumns: ['Label'] }, [7, 40], /^$/],
  ['from,to,district\na,b,7\nb,c,40\n', {}, undefined, /'district'/],
  ['from,to,year,Distance (km)\na,b,1990,7\nb,c,1991,40\n', {}, [7, 40], /^$/],
  ['from,to,weight\na,b,7\nb,c,40\n', { dropColumns: ['weight'] }, undefined, /^$/],
  ['# source target time\na b 7\nb c 40\n', {}, undefined, /'time'/],
  ['a b 7 1990\nb c 40 1991\n', {}, [7, 40], /column 3 gives the lengths, and not 4/],
  ['a b 7\nb c\n', {}, [7, 1], /no weight were given 1/],
  ['a b # first, of two\nb c\n', {}, undefined, /^$/],
  ['a,b,7 # first\nb,c,40\n', {}, [7, 40], /^$/],
  ["a b {'length': 7} # first\nb c {'length': 40}\n", {}, [7, 40], /^$/],
  ["a b {'year': 7}\nb c {'year': 40}\n", {}, undefined, /'year' was left out/],
])('the lengths of %j with %j', (content, options, weights, notes) => {
  const shape = read('g.edges', content, options);
  expect(shape.graph).toEqual({
    nodes: ['a', 'b', 'c'],
    edges: [
      [0, 1],
      [1, 2],
    ],
    weights,
  });
  expect(shape.notes).toMatch(notes);
});

test('an adjacency list is told without its comments, and keeps a lone node', () => {
  const { graph } = read('g.txt', '0 1 2\n1 2\n2\n3\n');
  expect(graph).toEqual({
    nodes: ['0', '1', '2', '3'],
    edges: [
      [0, 1],
      [0, 2],
      [1, 2],
    ],
  });
});

test.each([
  ['Ann Lee Bob {}\nBob Cy {}\n', /line 1.*a delimiter that no name holds/],
  ["a b {'weight': 'far'}\n", /'far' for a weight/],
  ['a 2\nb {}\n', /ends among the neighbours of 'a'/],
])('%j is refused', (content, message) => {
  expect(() => read('g.edges', content)).toThrow(message);
});

const adjacency = ',a,b,c,d\na,0,2,0,0\nb,2,0,1,0\nc,0,1,0,3\nd,0,0,3,0\n';

test.each([adjacency, ',b,a,c,d\na,2,0,0,0\nb,0,2,1,0\nc,1,0,0,3\nd,0,0,3,0\n'])(
  'a square table of mostly zeros is an adjacency matrix (%#)',
  (content) => {
    const { graph, notes } = read('m.csv', content);
    expect(edgesOf(graph)).toEqual(['a | b | 2', 'b | c | 1', 'c | d | 3']);
    expect(notes).toMatch(/mostly zeros.*`kind`/);
    expect(read('m.csv', content, { kind: 'distances' }).kind).toBe('distances');
  },
);

test.each([
  ['a.edges', 'a b 2\nb c 1\n', 'graph'],
  ['a.csv', 'source,target\n1,2\n2,3\n', 'graph'],
  ['a.txt', '0 1 {}\n1 2 {}\n', 'graph'],
  ['a.txt', 'a b 2\nb c 1\n', 'graph'],
  ['a.xyz', '0 1 0\n1 0 1\n0 1 0\n', 'points'],
  ['a.csv', 'x,y,z\n0,0,0\n1,0,0\n0,2,0\n', 'points'],
  ['a.mtx', '%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n', 'graph'],
])('no kind changes %s holding %j', (name, content, kind) => {
  for (const stated of [undefined, 'points', 'distances', 'edges', 'adjacency']) {
    expect(read(name, content, { kind: stated }).kind).toBe(kind);
  }
});

test('the kind that one file needs does not turn a matrix or coordinates into edges', () => {
  expect(read('m.csv', adjacency, { kind: 'edges' }).graph.nodes).toEqual(['a', 'b', 'c', 'd']);
  expect(read('m.csv', adjacency, { kind: 'points' }).kind).toBe('graph');
  expect(read('p.csv', '0.5,1\n2,3.5\n1,1\n', { kind: 'edges' }).kind).toBe('points');
  expect(read('p.csv', 'gene1,gene2,gene3\n0.5,1,2\n2,3.5,1\n').kind).toBe('points');
});
