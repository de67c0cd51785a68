// An HDF5 file in memory, and the few things that we ask of one.
import type { Dataset, Group } from 'h5wasm';
import { CUT_SHORT, FormatError } from '../errors.js';
import type { Source } from '../source.js';

export type Node = Dataset | Group;

/** By HDF5's ids: deflate, shuffle, Fletcher's checksum, szip, n-bit and scale-offset. */
const LAST_BUILT_IN_FILTER = 6;
/** h5wasm's heap never shrinks, so a large dataset is read about this many numbers at a time. */
const BLOCK_ENTRIES = 1 << 22;
const PATH_IN_MEMORY = '/input.h5';

export const isDataset = (node: Node): node is Dataset => node.type === 'Dataset';

export class Hdf5File {
  constructor(
    readonly source: Source,
    readonly root: Group,
  ) {}

  fail(problem: string): never {
    throw new FormatError(this.source.name, problem);
  }

  /** The names in the group at `path`, or none if it is not a group. */
  list(path: string): string[] {
    const node = this.find(path);
    return node && !isDataset(node) ? node.keys() : [];
  }

  /** Links to other files are not followed. */
  find(path: string): Node | undefined {
    let node: Node = this.root;
    for (const name of path.split('/').filter(Boolean)) {
      if (isDataset(node) || !node.keys().includes(name)) return undefined;
      const child = node.get(name) as Node | null;
      if (child?.type !== 'Dataset' && child?.type !== 'Group') return undefined;
      node = child;
    }
    return node;
  }

  /** A dataset with this many axes, whose compression can be undone. */
  dataset(path: string, axes = 1): Dataset {
    const node = this.find(path);
    if (!node || !isDataset(node) || node.shape?.length !== axes) {
      this.fail(`it has no ${axes === 1 ? 'list' : 'matrix'} at ${path}. ${CUT_SHORT}`);
    }
    const filter = node.filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
    if (filter) {
      const method = filter.name.split(/[\s;:]/)[0] || `filter ${filter.id}`;
      this.fail(`it is compressed with ${method}. Save it again with gzip compression, or none.`);
    }
    return node;
  }

  /** A list that must have `length` items, which is checked before it is read. */
  values(path: string, length: number): unknown[] {
    const dataset = this.dataset(path);
    const [found] = dataset.shape!;
    if (found !== length) this.fail(`${path} has ${found} items, not ${length}. ${CUT_SHORT}`);
    return length === 0 ? [] : (dataset.json_value as unknown[]);
  }

  /** The numbers from `start` to `end` along the first axis. */
  numbers(dataset: Dataset, start: number, end: number): ArrayLike<number> {
    const block = dataset.slice([[start, end]]);
    if (!ArrayBuffer.isView(block)) this.fail(`${dataset.path} does not hold real numbers.`);
    if (typeof block[0] !== 'bigint') return block as ArrayLike<number>;
    const converted = new Float64Array(block.length);
    for (let k = 0; k < block.length; k++) converted[k] = Number(block[k]);
    return converted;
  }
}

/** Ranges that cover the first axis, in whole chunks so that none is unpacked twice. */
export function* blocksOf(dataset: Dataset): Generator<[start: number, end: number], void> {
  const [length, width = 1] = dataset.shape!;
  const chunk = dataset.metadata.chunks?.[0] ?? 1;
  const step = Math.ceil(BLOCK_ENTRIES / width / chunk) * chunk;
  for (let start = 0; start < length; start += step) yield [start, Math.min(start + step, length)];
}

export function attributeOf(node: Node, name: string): unknown {
  return node.attrs[name]?.json_value;
}

/** Opens the file for as long as `read` runs. h5wasm sees these bytes, and no real file system. */
export async function withHdf5<Result>(
  source: Source,
  read: (file: Hdf5File) => Result,
): Promise<Result> {
  const h5wasm = await import('h5wasm');
  const library = await h5wasm.ready;
  // Otherwise HDF5 prints its errors, and hands back whatever was in memory.
  library.activate_throwing_error_handler();
  // HDF5 knows a file by its inode, so each gets a new one. It borrows the bytes, without a copy.
  const stream = library.FS.open(PATH_IN_MEMORY, 'w');
  library.FS.write(stream, source.bytes, 0, source.bytes.length, 0, true);
  library.FS.close(stream);
  let file: InstanceType<typeof h5wasm.File> | undefined;
  try {
    file = new h5wasm.File(PATH_IN_MEMORY, 'r');
    return read(new Hdf5File(source, file));
  } catch (error) {
    if (error instanceof FormatError || /allocation/i.test(String(error))) throw error;
    const problem = /Float16/.test(String(error))
      ? 'it holds 16-bit floats. Save it again as float32.'
      : `its HDF5 data cannot be read. ${CUT_SHORT}`;
    throw Object.assign(new FormatError(source.name, problem), { cause: error });
  } finally {
    try {
      file?.close();
    } catch {
      // A damaged file may not close, and the first error is the one to report.
    }
    library.FS.unlink(PATH_IN_MEMORY);
  }
}
