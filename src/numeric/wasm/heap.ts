// Memory for the WebAssembly SIMD modules. The build compiles each file of ../simd/modules/ and
// inlines it beside this one, so a bundle holds only the modules that it uses.

const PAGE_BYTES = 65536;
/** Left to the modules' static data. The build gives each module its own part. */
const RESERVED_BYTES = PAGE_BYTES;
/** WebAssembly memory never shrinks, so larger jobs get a memory that can be collected. */
const MAX_SHARED_BYTES = 2 ** 25;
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
  private used = RESERVED_BYTES;

  constructor(
    readonly exports: Exports,
    private readonly buffer: ArrayBuffer,
  ) {}

  float32(length: number): Float32Array {
    return new Float32Array(this.buffer, this.take(4 * length), length);
  }

  float64(length: number): Float64Array {
    return new Float64Array(this.buffer, this.take(8 * length), length);
  }

  int32(length: number): Int32Array {
    return new Int32Array(this.buffer, this.take(4 * length), length);
  }

  private take(bytes: number): number {
    const pointer = this.used;
    this.used += Math.ceil(bytes / 16) * 16;
    return pointer;
  }
}

/** One memory, and the modules that have been instantiated on it. */
class Arena {
  private readonly memory = new WebAssembly.Memory({ initial: RESERVED_BYTES / PAGE_BYTES });
  private readonly instances = new Map<WebAssembly.Module, WebAssembly.Instance>();

  heap<Exports>(module: WebAssembly.Module, bytes: number): SimdHeap<Exports> {
    const { memory, instances } = this;
    // One spare page covers the alignment gaps.
    const missing = RESERVED_BYTES + bytes + PAGE_BYTES - memory.buffer.byteLength;
    if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
    const instance = instances.get(module) ?? new WebAssembly.Instance(module, { env: { memory } });
    instances.set(module, instance);
    return new SimdHeap(instance.exports as Exports, memory.buffer);
  }
}

const compiled = new Map<SimdModule, WebAssembly.Module | undefined>();
let shared: Arena | undefined;
/** Reused until it is collected, since touching fresh memory can cost more than the work. */
let large: WeakRef<Arena> | undefined;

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

function heapIn<Exports>(
  arena: () => Arena,
  module: SimdModule,
  bytes: number,
): SimdHeap<Exports> | undefined {
  const code = compile(module);
  return code && bytes <= MAX_BYTES ? arena().heap(code, bytes) : undefined;
}

function largeArena(): Arena {
  const arena = large?.deref() ?? new Arena();
  large = new WeakRef(arena);
  return arena;
}

/** A zeroed heap of its own. */
export const createSimdHeap: HeapSource = (module, bytes) =>
  heapIn(() => new Arena(), module, bytes);

/** Cheaper than `createSimdHeap`, but not zeroed, and valid only until the next call of this. */
export const borrowSimdHeap: HeapSource = (module, bytes) =>
  heapIn(bytes > MAX_SHARED_BYTES ? largeArena : () => (shared ??= new Arena()), module, bytes);
