// Instances of the inlined WebAssembly SIMD module, whose source is in simd/.
import { WASM_HEX } from './wasm.generated.js';

const PAGE_BYTES = 65536;
/** Left to the module's own static data. */
const RESERVED_BYTES = PAGE_BYTES;
/** WebAssembly memory never shrinks, so larger jobs get an instance that can be collected. */
const MAX_SHARED_BYTES = 2 ** 25;
/** Pointers cross the boundary as signed 32-bit integers. */
const MAX_BYTES = 2 ** 31 - 4 * PAGE_BYTES;

/**
 * The module's functions, and its memory handed out as typed arrays. An array's `byteOffset` is
 * its pointer. Arrays start on 16-byte boundaries, and may hold what an earlier borrower left.
 */
export class SimdHeap<Exports> {
  readonly exports: Exports;
  private readonly buffer: ArrayBuffer;
  private used = RESERVED_BYTES;

  constructor(instance: WebAssembly.Instance, bytes: number) {
    const memory = instance.exports.memory as WebAssembly.Memory;
    // One spare page covers the alignment gaps.
    const missing = RESERVED_BYTES + bytes + PAGE_BYTES - memory.buffer.byteLength;
    if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
    this.exports = instance.exports as Exports;
    this.buffer = memory.buffer;
  }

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

let compiled: WebAssembly.Module | null | undefined;
let shared: WebAssembly.Instance | undefined;
/** Reused until it is collected, since touching fresh memory can cost more than the work. */
let large: WeakRef<WebAssembly.Instance> | undefined;

function compile(): WebAssembly.Module | null {
  try {
    return new WebAssembly.Module(
      Uint8Array.from(WASM_HEX.match(/../g)!, (byte) => parseInt(byte, 16)),
    );
  } catch {
    // No WebAssembly, no SIMD, or a content security policy that forbids them.
    return null;
  }
}

function instantiate(bytes: number): WebAssembly.Instance | undefined {
  if (compiled === undefined) compiled = compile();
  return compiled && bytes <= MAX_BYTES ? new WebAssembly.Instance(compiled) : undefined;
}

/** A zeroed heap of its own, or undefined where the caller must use its TypeScript kernel. */
export function createSimdHeap<Exports>(bytes: number): SimdHeap<Exports> | undefined {
  const instance = instantiate(bytes);
  return instance && new SimdHeap(instance, bytes);
}

/** As `createSimdHeap`, but cheaper, not zeroed, and valid only until the next call of this. */
export function borrowSimdHeap<Exports>(bytes: number): SimdHeap<Exports> | undefined {
  const isLarge = bytes > MAX_SHARED_BYTES;
  const instance = (isLarge ? large?.deref() : shared) ?? instantiate(bytes);
  if (!instance || bytes > MAX_BYTES) return undefined;
  if (isLarge) large = new WeakRef(instance);
  else shared = instance;
  return new SimdHeap(instance, bytes);
}
