// Formats that are told by their first bytes: those that need a package, and those we do not read.
/* eslint-disable no-control-regex */

/** The formats whose readers are loaded on demand, and what to call each in a message. */
export const ON_DEMAND = {
  hdf5: 'an HDF5 file',
  xlsx: 'an Excel workbook',
  graphml: 'a GraphML file',
  gexf: 'a GEXF file',
};
export type OnDemandFormat = keyof typeof ON_DEMAND;

const AS_CSV = 'Export the table as CSV.';
const AS_MESH = 'Export it as glTF, OBJ, PLY or STL.';
const AS_POINTS = 'Export the points as PLY or XYZ.';
const AS_GRAPH = 'Export it as GraphML, GML or an edge list.';
const AS_XLSX = 'Open it, and save the sheet as CSV or .xlsx.';
const REPACK = 'Unpack it first: of the compressed formats, only gzip is read.';
const NO_PICTURES = 'Name the file that holds the data.';

export const ZARR = 'this is a Zarr store. Save it with write_h5ad in anndata, or with numpy.save.';

/** What the file is, and the way out. */
type Refusal = [what: string, advice: string];

/** Zip archives by their extension. */
const ZIPPED = new Map<string, Refusal>([
  ['ods', ['an OpenDocument workbook (.ods)', AS_XLSX]],
  ['xlsb', ['a binary Excel workbook (.xlsb)', AS_XLSX]],
  ['numbers', ['an Apple Numbers workbook', AS_XLSX]],
  ['docx', ['a Word document', AS_CSV]],
  ['pptx', ['a PowerPoint presentation', AS_CSV]],
  ['3mf', ['a 3MF model', AS_MESH]],
  ['usdz', ['a USDZ scene', AS_MESH]],
  ['cys', ['a Cytoscape session', AS_GRAPH]],
  ['gephi', ['a Gephi project', AS_GRAPH]],
]);

const BINARY: [RegExp, ...Refusal][] = [
  [/^PK\x03\x04.*opendocument/s, ...ZIPPED.get('ods')!],
  [/^PK\x03\x04.{26}Index\//s, ...ZIPPED.get('numbers')!],
  [/^PK\x03\x04.{26}[^\0]*\.npy/s, 'a .npz archive', 'Save one array with numpy.save.'],
  [/^PK\x03\x04/, 'a zip archive', REPACK],
  [/^\xd0\xcf\x11\xe0/, 'an old Excel workbook (.xls), or one with a password', AS_XLSX],
  [/^BZh\d1AY/, 'compressed with bzip2', REPACK],
  [/^\xfd7zXZ/, 'compressed with xz', REPACK],
  [/^\x28\xb5\x2f\xfd/, 'compressed with Zstandard', REPACK],
  [/^7z\xbc\xaf/, 'compressed with 7-Zip', REPACK],
  [/^Rar!\x1a/, 'a RAR archive', REPACK],
  [/^.{257}ustar[\0 ]/s, 'a tar archive', 'Unpack it, and read what it holds.'],
  [/^(RD[XA]\d\n|X\n\0\0\0)/, 'an R data file', 'Export the table with write.csv.'],
  [/^PAR1\x15/, 'a Parquet file', AS_CSV],
  [/^(ARROW1\0|FEA1\0)/, 'an Arrow or Feather file', AS_CSV],
  [/^SQLite format 3\0/, 'an SQLite database', AS_CSV],
  [/^MATLAB \d\.\d MAT-file/, 'a MATLAB file', 'Export the matrix with writematrix.'],
  [/^CDF[\x01\x02\x05]/, 'a NetCDF file', AS_CSV],
  [/^\x80[\x02-\x05]/, 'a Python pickle', 'Load it in Python, and save it as CSV or .npy.'],
  [/^%PDF-\d/, 'a PDF document', AS_CSV],
  [/^\x89PNG/, 'a PNG image', NO_PICTURES],
  [/^\xff\xd8\xff/, 'a JPEG image', NO_PICTURES],
  [/^GIF8[79]a/, 'a GIF image', NO_PICTURES],
  [/^(II[*+]\0[^\0]\0\0\0|II[*+]\0.{2}\0\0|MM\0[*+]\0)/s, 'a TIFF image', NO_PICTURES],
  [/^RIFF.{4}WEBP/s, 'a WebP image', NO_PICTURES],
  [/^BM.{4}\0{4}.{2}\0\0[\x0c\x28\x6c\x7c]\0/s, 'a BMP image', NO_PICTURES],
  [/^Kaydara FBX Binary/, 'an FBX scene', AS_MESH],
  [/^glTF[\x01\x02]\0/, 'a GLB mesh', 'End its name in .glb.'],
  [/^BLENDER[-_\d]/, 'a Blender file', AS_MESH],
  [/^DRACO[\x01\x02]/, 'a Draco mesh', AS_MESH],
  [/^PXR-USDC/, 'a USD scene', AS_MESH],
  [/^LASF.{20}\x01/s, 'a LAS or LAZ point cloud', AS_POINTS],
  [/^ASTM-E57/, 'an E57 point cloud', AS_POINTS],
];

/** The start of an XML document whose root element is `root`. */
function xmlWithRoot(root: string): RegExp {
  const prolog = String.raw`(<\?[^>]*>\s*|<!--((?!-->).)*-->\s*|<!DOCTYPE[^>]*>\s*)*`;
  return new RegExp(String.raw`^${prolog}<(\w+:)?(${root})[\s>]`, 'is');
}

const TEXT: [RegExp, ...Refusal][] = [
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not the data', 'Fetch it with git lfs pull.'],
  [/^; FBX \d/, 'an FBX scene', AS_MESH],
  [/^#usda \d/, 'a USD scene', AS_MESH],
  [/^#VRML V\d/, 'a VRML scene', AS_MESH],
  [/^ISO-10303-21;/, 'a STEP model', AS_MESH],
  [/^# vtk DataFile/, 'a VTK file', AS_MESH],
  [/^(#.*\r?\n)*VERSION [\d.]+\s+FIELDS /, 'a PCD point cloud', AS_POINTS],
  [/^(%.*\r?\n)*\*(vertices\s+\d|network\s)/i, 'a Pajek network', AS_GRAPH],
  [
    /^((\/\/|#).*\r?\n\s*|\/\*[^*]*\*\/\s*)*(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{(?!['}])/i,
    'a Graphviz DOT file',
    AS_GRAPH,
  ],
  [/^<\?xml.*(office:spreadsheet|opendocument)/s, 'a workbook saved as XML', AS_XLSX],
  [/^<(!doctype html|html|head|body|table)[\s>]/i, 'an HTML page', 'Download the data itself.'],
  [xmlWithRoot('html'), 'an HTML page', 'Download the data itself.'],
  [xmlWithRoot('svg'), 'an SVG image', NO_PICTURES],
  [xmlWithRoot('VTKFile'), 'a VTK file', AS_MESH],
  [xmlWithRoot('COLLADA'), 'a COLLADA scene', AS_MESH],
  [xmlWithRoot('X3D'), 'an X3D scene', AS_MESH],
  [xmlWithRoot('graph'), 'an XGMML network', AS_GRAPH],
  [/^<\?xml\s/, 'XML, and neither GraphML nor GEXF', 'Export the data as CSV.'],
];
const JSON_START = /^(\{\s*["}]|\[\s*([[{]|"[^"]*"\s*,|-?[\d.]+\s*,))/;
const OFFICE_PART = /^PK\x03\x04.{0,26}(\[Content_Types\]|_rels\/|docProps\/|xl\/)/s;
const GRAPHML = xmlWithRoot('graphml');
const GEXF = xmlWithRoot('gexf');

/** Leading bytes as ASCII, whether they are UTF-8 or UTF-16, from the first that is not blank. */
function asAscii(start: string): string {
  return start.replaceAll('\0', '').replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)*\s*/, '');
}

/** `start` is the first bytes, one character each. */
export function onDemandFormatOf(extension: string, start: string): OnDemandFormat | undefined {
  if (start.startsWith('\x89HDF')) return 'hdf5';
  if (start.startsWith('PK\x03\x04')) {
    const isWorkbook = /^xl[st][xm]$/.test(extension) || OFFICE_PART.test(start);
    return isWorkbook && !ZIPPED.has(extension) ? 'xlsx' : undefined;
  }
  const text = asAscii(start);
  if (!text.startsWith('<')) return undefined;
  if (GRAPHML.test(text)) return 'graphml';
  if (GEXF.test(text)) return 'gexf';
  // A long comment may hide the root element.
  return /^<(\?xml|!--)/.test(text) && (extension === 'graphml' || extension === 'gexf')
    ? extension
    : undefined;
}

function findRefusal(extension: string, start: string, end: string): Refusal | undefined {
  if (start.startsWith('PK\x03\x04') && ZIPPED.has(extension)) return ZIPPED.get(extension);
  if (extension === 'glb' || extension === 'gltf') {
    if (start.startsWith('glTF') || asAscii(start).startsWith('{')) return undefined;
  }
  const text = asAscii(start);
  // A table may have a line of JSON for a title, so the end must agree.
  const isJson = JSON_START.test(text) && /[\]}][\s\0]*$/.test(end);
  if (isJson) {
    return ['a JSON file', 'Export a table as CSV, a graph as GraphML, or a mesh as glTF.'];
  }
  const found =
    BINARY.find(([signature]) => signature.test(start)) ??
    TEXT.find(([signature]) => signature.test(text));
  return found && [found[1], found[2]];
}

/** Names a format that we do not read, from a file's first and last bytes, and says what to do. */
export function describeForeign(extension: string, start: string, end: string): string | undefined {
  const refusal = findRefusal(extension, start, end);
  return refusal && `this is ${refusal[0]}. ${refusal[1]}`;
}
