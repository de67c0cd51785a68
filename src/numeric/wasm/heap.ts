// Memory for the WebAssembly SIMD modules. The build compiles each file of ../simd/modules/ and
// inlines it beside this one, so a bundle holds only the modules that it uses.
//
// An engine reserves up to 10 GB of addresses for each memory, however small. Under `ulimit -v`
// there is room for few or none, so heaps share memories, and any of them may be refused.

const PAGE_BYTES = 65536;
/** Left to the modules' static data. The build gives each module its own part. */
const RESERVED_BYTES = PAGE_BYTES;
/** WebAssembly memory never shrinks, so larger jobs get a memory that can be collected. */
const MAX_SHARED_BYTES = 2 ** 25;
/** The least size of a memory for lasting heaps. Pages cost nothing until they are touched. */
const POOL_BYTES = 2 ** 24;
/** A refusal costs full garbage collections. The next attempt waits this many times as long. */
const RETRY_DELAY_FACTOR = 1000;
/** Pointers cross the boundary as signed 32-bit integers. */
const MAX_BYTES = 2 ** 31 - 4 * PAGE_BYTES;

/** A module as the build inlines it. */
export interface SimdModule {
  readonly base64: string;
}

/** Gives a heap of at least `bytes`, or undefined where the caller must use its TypeScript path. */
export type HeapSource = <Exports>(
  module: SimdModule,
  bytes: number,
) => SimdHeap<Exports> | undefined;

/**
 * A module's functions, and its memory handed out as typed arrays. An array's `byteOffset` is its
 * pointer. Arrays start on 16-byte boundaries, and may hold what an earlier borrower left.
 */
export class SimdHeap<Exports> {
  constructor(
    readonly exports: Exports,
    private readonly arena: Arena,
    private used: number,
  ) {}

  get buffer(): ArrayBuffer {
    return this.arena.memory.buffer;
  }

  /** Of a borrowed heap: whether nobody has borrowed the memory since. */
  get isCurrent(): boolean {
    return this.arena.borrower === this;
  }

  float32(length: number): Float32Array {
    return new Float32Array(this.buffer, this.take(4 * length), length);
  }

  float64(length: number): Float64Array {
    return new Float64Array(this.buffer, this.take(8 * length), length);
  }

  floats(length: number, entryBytes: number): Float32Array | Float64Array {
    return entryBytes === 4 ? this.float32(length) : this.float64(length);
  }

  int32(length: number): Int32Array {
    return new Int32Array(this.buffer, this.take(4 * length), length);
  }

  /** Starts the next array on a multiple of `bytes`. */
  align(bytes: number): void {
    this.used = Math.ceil(this.used / bytes) * bytes;
  }

  /** The arrays that `work` takes are given back when it ends. */
  withScratch(work: () => void): void {
    const { used } = this;
    work();
    this.used = used;
  }

  private take(bytes: number): number {
    const pointer = this.used;
    this.used += Math.ceil(bytes / 16) * 16;
    return pointer;
  }
}

/** Requests for memory, which are not repeated soon after one as large has been refused. */
class Requests {
  private refusedPages = Infinity;
  private retryTime = 0;

  attempt<Result>(pages: number, request: () => Result): Result | undefined {
    const start = performance.now();
    if (pages >= this.refusedPages && start < this.retryTime) return undefined;
    try {
      return request();
    } catch {
      this.refusedPages = pages;
      this.retryTime = start + RETRY_DELAY_FACTOR * Math.max(performance.now() - start, 1);
      return undefined;
    }
  }
}

const creations = new Requests();

/** One spare page covers the alignment gaps. */
const pagesFor = (bytes: number): number => Math.ceil(bytes / PAGE_BYTES) + 1;

/** One memory, and the modules that have been instantiated on it. */
class Arena {
  private readonly instances = new Map<WebAssembly.Module, WebAssembly.Instance>();
  private readonly growths = new Requests();
  /** Where the part that `carve` has not given away begins. */
  private free = RESERVED_BYTES;

  /** The heap that was last lent. */
  borrower?: SimdHeap<unknown>;

  private constructor(readonly memory: WebAssembly.Memory) {}

  static create(bytes: number): Arena | undefined {
    // Only the reservation is tried here. A refusal to grow says nothing about other memories.
    const memory = creations.attempt(
      1,
      () => new WebAssembly.Memory({ initial: RESERVED_BYTES / PAGE_BYTES }),
    );
    const arena = memory && new Arena(memory);
    arena?.growTo(bytes);
    return arena;
  }

  /** The whole memory, grown if need be. */
  lend<Exports>(module: WebAssembly.Module, bytes: number): SimdHeap<Exports> | undefined {
    if (!this.growTo(bytes)) return undefined;
    const instance = this.instances.get(module) ?? this.instantiate(module);
    this.instances.set(module, instance);
    const heap = new SimdHeap(instance.exports as Exports, this, RESERVED_BYTES);
    this.borrower = heap;
    return heap;
  }

  /** A part that was never used. Growing would detach the arrays of the parts given before. */
  carve<Exports>(module: WebAssembly.Module, bytes: number): SimdHeap<Exports> | undefined {
    const start = this.free;
    const end = start + PAGE_BYTES * pagesFor(bytes);
    if (end > this.memory.buffer.byteLength) return undefined;
    this.free = end;
    return new SimdHeap(this.instantiate(module).exports as Exports, this, start);
  }

  private growTo(bytes: number): boolean {
    const pages = pagesFor(RESERVED_BYTES + bytes);
    const missing = pages - this.memory.buffer.byteLength / PAGE_BYTES;
    if (missing <= 0) return true;
    return this.growths.attempt(pages, () => this.memory.grow(missing)) !== undefined;
  }

  private instantiate(module: WebAssembly.Module): WebAssembly.Instance {
    return new WebAssembly.Instance(module, { env: { memory: this.memory } });
  }
}

const compiled = new Map<SimdModule, WebAssembly.Module | undefined>();
let shared: Arena | undefined;
/** Reused until it is collected, since touching fresh memory can cost more than the work. */
let large: WeakRef<Arena> | undefined;
/** Where lasting heaps are carved. It is collected with the last of them. */
let pool: WeakRef<Arena> | undefined;

function compile(module: SimdModule): WebAssembly.Module | undefined {
  if (!compiled.has(module)) {
    try {
      const bytes = Uint8Array.from(atob(module.base64), (byte) => byte.charCodeAt(0));
      compiled.set(module, new WebAssembly.Module(bytes));
    } catch {
      // No WebAssembly, no SIMD, or a content security policy that forbids them.
      compiled.set(module, undefined);
    }
  }
  return compiled.get(module);
}

/** It is made before any other, so that it is the one made where there is room for only one. */
function sharedArena(): Arena | undefined {
  shared ??= Arena.create(0);
  return shared;
}

function largeArena(): Arena | undefined {
  const arena = large?.deref() ?? Arena.create(0);
  large = arena && new WeakRef(arena);
  return arena;
}

/** A zeroed heap that stays valid for as long as it is kept. It must not grow its memory. */
export const createSimdHeap: HeapSource = <Exports>(module: SimdModule, bytes: number) => {
  const code = compile(module);
  if (!code || bytes > MAX_BYTES || !sharedArena()) return undefined;
  const heap = pool?.deref()?.carve<Exports>(code, bytes);
  if (heap) return heap;
  // The room to spare is for the other heaps of the same fit.
  const arena = Arena.create(Math.min(POOL_BYTES + 4 * bytes, MAX_BYTES));
  if (arena) pool = new WeakRef(arena);
  return arena?.carve<Exports>(code, bytes);
};

/** Cheaper than `createSimdHeap`, but not zeroed, and valid only until the next call of this. */
export const borrowSimdHeap: HeapSource = (module, bytes) => {
  const code = compile(module);
  if (!code || bytes > MAX_BYTES) return undefined;
  const fallback = sharedArena();
  const arena = bytes > MAX_SHARED_BYTES ? (largeArena() ?? fallback) : fallback;
  return arena?.lend(code, bytes);
};
