import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import {
  FormatError,
  limits,
  parseGraphs,
  parseMesh,
  parseShapes,
  parseTable,
} from 'tfjs-ot/formats';
import { file, filesOf, meshes, npy, tables, tenX, tu } from './samples.js';

const market = (rest) => `%%MatrixMarket matrix ${rest}\n`;

describe('limits', () => {
  const stl = Buffer.from(meshes['binary.stl']);
  stl.writeUInt32LE(4e9, 80);

  test.each([
    ['a.mtx', market('coordinate real general\n9 9 4000000000000\n1 1 1')],
    ['a.mtx', market('array real general\n1000000 1000000\n1')],
    ['a.npy', npy('<f8', '1000000, 1000000', ['DoubleLE', 8, [1]])],
    ['a.gct', tables['two.gct'].replace('2\t3', '1000000\t1000000')],
    ['a.off', 'OFF\n4000000000000 1 0\n0 0 0\n'],
    ['a.ply', meshes['text.ply'].replace('vertex 5', 'vertex 4000000000000')],
    ['a.stl', stl],
  ])('%s that claims more than it holds (%#)', (name, content) => {
    expect(() => parseShapes(file(name, content))).toThrow(/the header promises [\d,]{13,} /);
  });

  test('a matrix past the limit', () => {
    const wide = file('a.mtx', market(`coordinate real general\n1 ${limits.columns + 1} 0`));
    expect(() => parseTable(wide)).toThrow(/10,000,001 columns are more than the limit/);
  });

  test('a gzip of many members, which states the size of only the last', () => {
    const packed = Buffer.concat(Array(2000).fill(gzipSync(Buffer.alloc(1 << 22))));
    expect(() => parseTable(file('a.csv.gz', packed))).toThrow(/as estimated.*more than the limit/);
  });

  test('a gzip that unpacks past the limit', () => {
    const packed = gzipSync(Buffer.alloc(3e6), { level: 0 });
    packed.writeUInt32LE(limits.bytes + 1, packed.length - 4);
    expect(() => parseTable(file('a.csv.gz', packed))).toThrow(/2,000,000,001 bytes are more than/);
  });
});

test('a changed byte in a gzip is noticed', () => {
  const packed = gzipSync(tables['a.csv'], { level: 0 });
  packed[packed.indexOf('4.0')]++;
  expect(() => parseTable(file('a.csv.gz', packed))).toThrow(/does not unpack/);
});

test.each(
  Object.entries({ ...tables, ...meshes, 'a.csv.gz': gzipSync(tables['a.csv']) }).filter(
    ([, content]) => typeof content !== 'string',
  ),
)('%s is refused wherever it is cut', (name, content) => {
  for (let length = 0; length < content.length; length++) {
    expect(() => parseShapes(file(name, content.subarray(0, length)))).toThrow(FormatError);
  }
});

describe('damaged files end in a sound result or a FormatError', () => {
  const pieces = ['', '', ...'0179-.,;"#/\\\n\r\t \0\xff{e', 'NA', '1e999', '99999999999'];
  const edit = fc.record({
    at: fc.nat(1000),
    remove: fc.constantFrom(0, 1, 1, 4, 1000),
    insert: fc.constantFrom(...pieces),
  });
  const damage = (content, edits) =>
    edits.reduce((bytes, { at, remove, insert }) => {
      const start = at % (bytes.length + 1);
      const parts = [
        bytes.subarray(0, start),
        Buffer.from(insert, 'latin1'),
        bytes.subarray(start + remove),
      ];
      return Buffer.concat(parts);
    }, Buffer.from(content));

  const isSound = {
    table: ({
      values,
      shape: [rows, columns],
      rowNames,
      columnNames,
      rowPointers,
      columnIndices,
    }) =>
      rows * columns > 0 &&
      new Set(rowNames).size === rows &&
      new Set(columnNames).size === columns &&
      values.length === (rowPointers ? rowPointers[rows] : rows * columns) &&
      (columnIndices ?? []).every((j) => j < columns),
    mesh: ({ vertices, triangles }) =>
      vertices.every(Number.isFinite) &&
      triangles.length % 3 === 0 &&
      triangles.every((i) => 3 * i < vertices.length),
    graph: ({ nodes, edges, weights = edges }) =>
      weights.length === edges.length && edges.flat().every((i) => i in nodes),
  };
  const asTable = (files) => isSound.table(parseTable(files));
  const asGraphs = (files) => parseGraphs(files).every(isSound.graph);
  const asShapes = (files) =>
    parseShapes(files).every((shape) => (isSound[shape.kind] ?? isSound.table)(shape[shape.kind]));
  const each = (samples, check) =>
    Object.entries(samples).map(([name, content]) => [name, { [name]: content }, check]);

  test.each([
    ...each(
      {
        ...tables,
        'b.csv': 'Title\n"a";"b"\n"g";1,5;2\n"h";NA;1.234,5\n',
        'a.csv.gz': gzipSync(tables['a.csv']),
      },
      asTable,
    ),
    ...each(meshes, ([mesh]) => isSound.mesh(parseMesh(mesh))),
    ...each(
      {
        'a.edges': "a b {'weight': 1}\nb c {'weight': 2}\n",
        'e.csv': 'from,to,weight\n1,2,0.5\n2,3,1\n',
      },
      asGraphs,
    ),
    ...each({ 'd.txt': '0 1 3\n1 0 2\n3 2 0\n' }, asShapes),
    ['10x', tenX, asTable],
    ['TU', tu, asGraphs],
  ])('%s', (_, folder, check) => {
    const names = fc.constantFrom(...Object.keys(folder));
    fc.assert(
      fc.property(names, fc.array(edit, { minLength: 1, maxLength: 4 }), (name, edits) => {
        try {
          return check(filesOf({ ...folder, [name]: damage(folder[name], edits) }));
        } catch (error) {
          if (!(error instanceof FormatError)) throw error;
          return !/undefined|\[object/.test(error.message);
        }
      }),
      { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 250) },
    );
  });
});
