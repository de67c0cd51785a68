import { gzipSync } from 'node:zlib';
import { isSparse, parseGraphs, parseMesh, parseShapes, parseTable } from 'tfjs-ot/formats';
import { file, filesOf, meshes, npy, pyramid, tables, tenX, toRows, tu } from './samples.js';

describe('tables', () => {
  test.each(Object.entries(tables))('%s, plain and gzipped', (name, content) => {
    for (const input of [
      file(name, content),
      file(`${name}.gz`.toUpperCase(), gzipSync(content)),
    ]) {
      const table = parseTable(input);
      expect(toRows(table)).toEqual([
        [1, 0, 3],
        [4, 5, 0],
      ]);
      expect(isSparse(table)).toBe(name === 'sparse.mtx');
    }
  });

  test('GCT names its rows and columns', () => {
    expect(parseTable(file('renamed.txt', tables['three.gct']))).toMatchObject({
      rowNames: ['g1', 'g2'],
      columnNames: ['s1', 's2', 's3'],
    });
  });

  test.each([
    [
      'coordinate pattern symmetric\n2 2 2\n1 1\n2 1',
      [
        [1, 1],
        [1, 0],
      ],
    ],
    [
      'Coordinate Real Skew-Symmetric\n2 2 1\n2 1 3',
      [
        [0, -3],
        [3, 0],
      ],
    ],
    [
      'array real symmetric\n2 2\n1\n2\n3',
      [
        [1, 2],
        [2, 3],
      ],
    ],
    [
      'array real skew-symmetric\n2 2\n3',
      [
        [0, -3],
        [3, 0],
      ],
    ],
  ])('Matrix Market %j', (rest, rows) => {
    expect(toRows(parseTable(file('m.mtx', `%%MatrixMarket matrix ${rest}`)))).toEqual(rows);
  });

  test.each([',', ';'])('10x features saved with %p keep their symbols', (separator) => {
    const features = 'E1 TP53 Gene\nE2 MYC Gene\n'.replaceAll(' ', separator);
    const name = Object.keys(tenX).find((file) => /features|genes/.test(file));
    expect(parseTable(filesOf({ ...tenX, [name]: features })).rowNames).toEqual(['TP53', 'MYC']);
  });

  test('a 10x folder stays sparse, with its columns in order', () => {
    const table = parseTable(filesOf(tenX));
    expect(table).toMatchObject({
      rowNames: ['TP53', 'MYC'],
      columnNames: ['AA-1', 'AC-1', 'AA-1.1'],
    });
    expect([...table.columnIndices]).toEqual([0, 2, 0, 1]);
    const short = filesOf({ ...tenX, 'barcodes.tsv': 'AA-1\n' });
    expect(() => parseTable(short)).toThrow(/barcodes.tsv: it has 1 names.*3 columns/);
  });

  test.each([
    ['a.xlsx', 'PK\x03\x04', /workbook.*Use parseTableAsync/],
    ['renamed.csv', 'PK\x03\x04......[Content_Types].xml', /workbook/],
    ['a.xls', Buffer.from('d0cf11e0a1b11ae1', 'hex'), /workbook/],
    ['a.h5ad', Buffer.from('\x89HDF\r\n', 'latin1'), /HDF5/],
    ['a.obj', meshes['a.obj'], /a mesh, where a table/],
    ['a.npy', npy('<c16', '1,', ['DoubleLE', 8, [1, 2]]), /'<c16', not real numbers/],
    ['a.npy', npy('|u1', '1, 1, 1', ['UInt8', 1, [1]]), /3 axes/],
    ['a.mtx', tables['sparse.mtx'].replace('2 2 5', '3 2 5'), /line 4: the row must be .* 1 to 2/],
    ['a.mtx', tables['sparse.mtx'].replace('2 3 5', '2 3 4'), /line 8: the file goes on/],
    ['a.gct', tables['two.gct'].replace('2\t3', '3\t3'), /promises 3 rows, but there are 2/],
    ['a.gct', tables['two.gct'].replace('2\t3', '2\t2'), /line 3: the header does not name/],
  ])('%s is refused (%#)', (name, content, message) => {
    expect(() => parseTable(file(name, content))).toThrow(message);
  });

  test('arguments are checked', () => {
    const csv = file('a.csv', tables['a.csv']);
    expect(() => parseTable('a.csv')).toThrow(/parseTable: a file must be/);
    expect(() => parseTable(csv, { delimeter: ',' })).toThrow(/Did you mean 'delimiter'/);
    expect(() => parseTable(csv, { encoding: 'klingon' })).toThrow(/encoding must be/);
    expect(parseTable({ ...csv, bytes: Uint8Array.from(csv.bytes).buffer }).shape).toEqual([2, 3]);
  });
});

describe('meshes', () => {
  test.each(Object.entries(meshes))('%s', (name, content) => {
    const saved = [content, gzipSync(content)];
    if (typeof content === 'string') {
      saved.push(Buffer.from(`\ufeff${content.replaceAll('\n', '\r\n')}`, 'utf16le'));
    }
    for (const bytes of saved) {
      const { vertices, triangles } = parseMesh(file(name, bytes));
      expect([...vertices]).toEqual(pyramid.points.flat());
      expect([...triangles]).toEqual(pyramid.triangles.flat());
    }
  });

  test.each([
    ['a.obj', 'v 0 0 0\nf 1 1 2\n', /line 2: a face uses vertex 2/],
    ['a.obj', 'v 0 nan 0\n', /line 1: y must be a finite number/],
    ['a.off', meshes['a.off'].replace('3 3 0 4', '3 3 0 5'), /line 12.*0 to 4, not '5'/],
    ['text.ply', meshes['text.ply'].replace('3 3 0 4', '3 3 0 5'), /uses vertex 5/],
    ['a.dae', '<?xml', /must end in .obj/],
  ])('%s is refused (%#)', (name, content, message) => {
    expect(() => parseMesh(file(name, content))).toThrow(message);
  });
});

describe('graphs', () => {
  const path = {
    nodes: ['a', 'b', 'c'],
    edges: [
      [0, 1],
      [1, 2],
    ],
  };
  const weighted = { ...path, weights: [1.5, 2] };

  test.each([
    ['a b\nb c\n', path],
    ['# a path\na\tb\nb\ta\nb\tc\n', path],
    ['Friends\nSource,Target\na,b\nb,c\n', path],
    ['a b {}\nb c {}\n', path],
    ["a b {'weight': 1.5, 'colour': 'red'}\nb c {'weight': 2}\n", weighted],
    ['a b 1,5\nb c 2\n', weighted],
    ['u;v;w\na;b;1,5\nb;c;2\nc;b;7\n', weighted],
    ['weight,type,to,from\n1.5,x,b,a\n2,y,c,b\n', weighted],
    ['node1,node2\nnode2,Ann Lee\n', { ...path, nodes: ['node1', 'node2', 'Ann Lee'] }],
  ])('%j', (content, graph) => {
    expect(parseGraphs(file('g.txt', content))).toEqual([graph]);
  });

  test.each([
    ['a b\nb c\nc\n', /line 3: the edge of 'c' lacks an end/],
    ['from to weight\na b 1\nc d\n', /line 3.*nothing for a weight/],
  ])('%j is refused', (content, message) => {
    expect(() => parseGraphs(file('g.txt', content))).toThrow(message);
  });

  test('lines that could be read two ways are pointed out', () => {
    const onNote = jest.fn();
    parseGraphs(file('g.csv', 'person,friend\na,b\n#tag,b\nb,c\n'), { onNote });
    expect(onNote.mock.calls.join()).toMatch(
      /line 3 was taken for a comment.*line 1 was read as an edge/,
    );
  });

  test('a TU folder may have quoted cells, comments and empty rows', () => {
    const saved = Object.entries(tu).map(([name, text]) => [
      name,
      `# exported\n${text.replace(/-?\d+/g, '"$&"')}\n,\n`,
    ]);
    expect(parseGraphs(filesOf(Object.fromEntries(saved)))).toEqual(parseGraphs(filesOf(tu)));
  });

  test.each(['#DIV/0!', '#N/A', '"#REF!"', '1, #NAME?'])('a TU line %s is refused', (line) => {
    for (const name of ['T_A.txt', 'T_graph_indicator.txt', 'T_graph_labels.txt']) {
      const files = filesOf({ ...tu, [name]: `${line}\n${tu[name]}` });
      expect(() => parseGraphs(files)).toThrow(/line 1: #\S+ is a spreadsheet's error/);
    }
  });

  test('a TU folder keeps isolated nodes, and each edge once', () => {
    expect(parseGraphs(filesOf(tu))).toEqual([
      { nodes: ['1', '2', '3'], edges: path.edges, label: '1' },
      { nodes: ['4', '5', '6'], edges: [[0, 1]], label: '-1' },
    ]);
    const crossed = filesOf({ ...tu, 'T_A.txt': '3, 4\n' });
    expect(() => parseGraphs(crossed)).toThrow(/line 1: nodes 3 and 4 are in different graphs/);
  });
});

describe('shapes', () => {
  test.each([
    ['a.off', meshes['a.off'], 'mesh'],
    ['a.edges', '1 2\n2 3\n', 'graph'],
    ['a.csv', 'source,target\n1,2\n2,3\n', 'graph'],
    ['a.txt', '# FromNodeId\tToNodeId\n1\t2\n2\t3\n', 'graph'],
    ['a.csv', 'ann,bob\nbob,cy\n', 'graph'],
    ['a.csv', '0,1,0\n1,0,1\n0,1,0\n', 'graph'],
    ['a.mtx', '%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n', 'graph'],
    ['a.csv', '0,1,3\n1,0,2\n3,2,0\n', 'distances'],
    ['a.csv', ',a,b\na,0,2.5\nb,2.5,0\n', 'distances'],
    ['a.csv', 'x,y\n1,2\n2,3\n4,4\n', 'points'],
    ['a.csv', 'p,0.5,1\nq,2,3\nr,1,1\n', 'points'],
    ['a.xyz', '1 2 3\n2 3 4\n', 'points'],
  ])('%s holding %j is %s', (name, content, kind) => {
    expect(parseShapes(file(name, content))).toMatchObject([{ name, kind }]);
  });

  test('whole numbers in two columns need a kind', () => {
    const pairs = file('a.txt', '1 2\n2 3\n3 4\n');
    expect(() => parseShapes(pairs)).toThrow(/edges or coordinates.*`kind`/);
    expect(parseShapes(pairs, { kind: 'edges' })[0].graph.nodes).toHaveLength(4);
    expect(parseShapes(pairs, { kind: 'points' })[0].points.shape).toEqual([3, 2]);
    expect(() => parseShapes(pairs, { kind: 'distances' })).toThrow(/square, not 3 × 2/);
  });

  test('a missing coordinate is refused by line and name', () => {
    const points = file('a.csv', 'name,x,y\np,0.5,1\n\nq,,3\nr,1,1\n');
    expect(() => parseShapes(points)).toThrow(/line 4: row 'q' has no value in column 'x'/);
  });

  test('a TU folder is many shapes', () => {
    expect(parseShapes(filesOf(tu)).map(({ name }) => name)).toEqual(['T:1', 'T:2']);
  });
});
