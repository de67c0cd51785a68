// Small files of every format, made here so that what they hold is known.
export const file = (name, content) => ({
  name,
  bytes: typeof content === 'string' ? Buffer.from(content) : content,
});

/** A square pyramid: four triangles and one quadrilateral. */
export const pyramid = {
  points: [
    [0, 0, 0],
    [1, 0, 0],
    [1, 1, 0],
    [0, 1, 0],
    [0.5, 0.5, -1.25],
  ],
  faces: [
    [0, 1, 2, 3],
    [0, 1, 4],
    [1, 2, 4],
    [2, 3, 4],
    [3, 0, 4],
  ],
  triangles: [
    [0, 1, 2],
    [0, 2, 3],
    [0, 1, 4],
    [1, 2, 4],
    [2, 3, 4],
    [3, 0, 4],
  ],
};
const { points, faces, triangles } = pyramid;
const lines = (rows) => rows.map((row) => `${row.join(' ')}\n`).join('');
const countedFaces = lines(faces.map((face) => [face.length, ...face]));

/** Numbers as bytes: each part is a `Buffer` method's suffix, a size and the values. */
function pack(...parts) {
  return Buffer.concat(
    parts.flatMap(([type, size, values]) =>
      values.map((value) => {
        const bytes = Buffer.alloc(size);
        bytes[`write${type}`](value);
        return bytes;
      }),
    ),
  );
}

const plyHeader = (format) => `ply
format ${format} 1.0
comment made for a test
element vertex 5
property uchar red
property float x
property float y
property float z
element face 5
property list uchar int vertex_indices
property short flags
end_header
`;

const binaryPly = (format, order) =>
  Buffer.concat([
    Buffer.from(plyHeader(format)),
    ...points.map((point) => pack(['UInt8', 1, [7]], [`Float${order}`, 4, point])),
    ...faces.map((face) =>
      pack(['UInt8', 1, [face.length]], [`Int32${order}`, 4, face], [`Int16${order}`, 2, [9]]),
    ),
  ]);

const facet = (corners) =>
  `facet normal 0 0 0\n outer loop\n${lines(corners.map((i) => ['  vertex', ...points[i]]))} endloop\nendfacet\n`;

export const meshes = {
  'a.obj': `# pyramid\n${lines(points.map((point) => ['v', ...point]))}vn 0 0 1\n${lines(faces.map((face) => ['f', ...face.map((i) => `${i + 1}//1`)]))}`,
  'backward.OBJ':
    lines(points.map((point) => ['v', ...point])) +
    lines(faces.map((face) => ['f', '\\\n', ...face.map((i) => i - 5)])),
  'a.off': `OFF\n5 5 8\n${lines(points)}${countedFaces}`,
  'joined.off': `# colours\nCOFF5 5 0\n${lines(points.map((point) => [...point, 1, 0, 0, 1]))}${countedFaces}`,
  'text.ply':
    plyHeader('ascii') +
    lines(points.map((point) => [7, ...point])) +
    countedFaces.replaceAll('\n', ' 9\n'),
  'little.ply': binaryPly('binary_little_endian', 'LE'),
  'big.ply': binaryPly('binary_big_endian', 'BE'),
  'text.stl': `solid pyramid\n${triangles.map(facet).join('')}endsolid pyramid\n`,
  'binary.stl': Buffer.concat([
    Buffer.from('solid, says this binary file'.padEnd(80)),
    pack(['UInt32LE', 4, [6]]),
    ...triangles.map((corners) =>
      pack(['FloatLE', 4, [0, 0, 0, ...corners.flatMap((i) => points[i])]], ['UInt16LE', 2, [0]]),
    ),
  ]),
};

export function npy(type, shape, part, fortran = 'False') {
  const header = `{'descr': '${type}', 'fortran_order': ${fortran}, 'shape': (${shape}), }\n`;
  return Buffer.concat([
    Buffer.from('\x93NUMPY\x01\x00', 'latin1'),
    pack(['UInt16LE', 2, [header.length]]),
    Buffer.from(header),
    pack(part),
  ]);
}

/** Each holds [[1, 0, 3], [4, 5, 0]]. */
export const tables = {
  'a.csv': 'gene,s1,s2,s3\n"g,1",1,0,3\ng2,4.0,5,0\n',
  'two.gct': '#1.2\n2\t3\nName\tDescription\ts1\ts2\ts3\ng1\tfirst gene\t1\t0\t3\ng2\t7\t4\t5\t0\n',
  'three.gct':
    '#1.3\n2\t3\t2\t1\nid\ta\tb\ts1\ts2\ts3\ndose\tna\tna\t10\t20\t30\ng1\tx\t8\t1\t0\t3\ng2\ty\t9\t4\t5\t0\n',
  'sparse.mtx':
    '%%MatrixMarket matrix coordinate real general\n% note\n2 3 5\n2 2 5\n1 3 1\n2 1 4\n1 1 1\n1 3 2\n',
  'array.mtx': '%%MatrixMarket matrix array integer general\n2 3\n1\n4\n0\n5\n3\n0\n',
  'rows.npy': npy('<f8', '2, 3', ['DoubleLE', 8, [1, 0, 3, 4, 5, 0]]),
  'columns.npy': npy('>i2', '2, 3', ['Int16BE', 2, [1, 4, 0, 5, 3, 0]], 'True'),
  'long.npy': npy('<i8', '2, 3', ['BigInt64LE', 8, [1n, 0n, 3n, 4n, 5n, 0n]]),
  'half.npy': npy('<f2', '2, 3', ['UInt16LE', 2, [0x3c00, 0, 0x4200, 0x4400, 0x4500, 0]]),
};

export const tenX = {
  'matrix.mtx': tables['sparse.mtx'],
  'features.tsv': 'ENSG1\tTP53\tGene Expression\nENSG2\tMYC\tGene Expression\n',
  'barcodes.tsv': 'AA-1\nAC-1\nAA-1\n',
};

export const tu = {
  'T_A.txt': '1, 2\n2, 1\n2, 3\n3, 2\n4, 5\n5, 4\n',
  'T_graph_indicator.txt': '1\n1\n1\n2\n2\n2\n',
  'T_graph_labels.txt': '1\n-1\n',
};

export const filesOf = (folder) =>
  Object.entries(folder).map(([name, content]) => file(name, content));

export function toRows({ values, shape: [rows, columns], rowPointers, columnIndices }) {
  return Array.from({ length: rows }, (_, i) => {
    if (!rowPointers) return Array.from(values.subarray(i * columns, (i + 1) * columns));
    const row = Array(columns).fill(0);
    for (let k = rowPointers[i]; k < rowPointers[i + 1]; k++) row[columnIndices[k]] = values[k];
    return row;
  });
}
