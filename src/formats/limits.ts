/** The most that the parsers take. Anything larger is refused before it is allocated. */
export const limits = Object.freeze({
  /** Bytes of one file, once unpacked. */
  bytes: 2_000_000_000,
  /** Characters on one line. */
  lineLength: 100_000_000,
  /** Entries of a dense table, or stored entries of a sparse one. */
  entries: 250_000_000,
  rows: 10_000_000,
  columns: 10_000_000,
  vertices: 10_000_000,
  triangles: 20_000_000,
  nodes: 10_000_000,
  edges: 15_000_000,
});
