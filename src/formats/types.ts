/** A file's name, which chooses the format and appears in messages, and what it holds. */
export interface InputFile {
  name: string;
  bytes: Uint8Array | ArrayBuffer;
  /** For glTF, the files that hold its buffers, each named by its path from this one's folder. */
  beside?: readonly InputFile[];
}

/** A column of a file: its heading, or its number from 1. */
export type Column = string | number;

export interface ParseOptions {
  /** A `TextDecoder` label, for text that is neither Unicode nor Windows-1252. */
  encoding?: string;
  /** What separates cells. A space stands for any run of white space. */
  delimiter?: string;
  decimal?: '.' | ',';
  /** Whether the first row names the columns. */
  header?: boolean;
  /** Whether the first column names the rows. */
  rowNames?: boolean;
  /** The column that names the rows. */
  nameColumn?: Column;
  /** Columns to leave out, beside those that are told to be annotation. */
  dropColumns?: readonly Column[];
  /** Columns to read as data, though they look like annotation or are in `dropColumns`. */
  keepColumns?: readonly Column[];
  /** Lines to pass over at the top of a table or an edge list. */
  skipLines?: number;
  /** A workbook's sheet: its name, or its number from 1. By default, the first that holds data. */
  sheet?: string | number;
  /** An `.h5ad`'s matrix: 'X' (the default), 'raw' or a layer. In an old 10x `.h5`, the genome. */
  layer?: string;
  /** Hears of each guess that was made and each thing that was left out. */
  onNote?: (note: string) => void;
}

interface TableBase {
  /** NaN is a missing value. */
  values: Float64Array;
  shape: [rows: number, columns: number];
  /** Distinct. Where the file has none, they count from '1'. */
  rowNames: string[];
  columnNames: string[];
}

/** `values` is row-major. */
export type DenseTable = TableBase;

/** Compressed sparse rows. Within a row the column indices increase. */
export interface SparseTable extends TableBase {
  columnIndices: Uint32Array;
  rowPointers: Uint32Array;
}

export type Table = DenseTable | SparseTable;

export interface Mesh {
  /** x, y and z of each vertex. */
  vertices: Float64Array;
  /** Three vertex indices for each triangle. Empty for a point cloud. */
  triangles: Uint32Array;
}

/** An undirected graph. Each edge is listed once. */
export interface Graph {
  nodes: string[];
  /** Indices into `nodes`. */
  edges: [number, number][];
  weights?: number[];
  /** The graph's class, where a TU folder gives one. */
  label?: string;
}

/** What a table can stand for, as a shape. */
export const TABLE_KINDS = ['points', 'distances', 'edges', 'adjacency'] as const;
