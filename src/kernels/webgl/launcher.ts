// Runs fragment shaders over a batch of slices. In their source, `s` is the slice and `k` the place
// in it, and `name(i)` reads a tensor at [s, i]. A shader is bound to the tensors that it calls in
// this way, and to no others. Sizes are uniforms, so a new shape compiles nothing.
import type * as tf from '@tensorflow/tfjs-core';
import { bindGrid, bindMatrix, draw, gridOutput, matrixOutput, READ_ENTRY } from './textures.js';
import type { Binding, Output, Uniform } from './textures.js';

/**
 * The most turns that a loop may take, with those nested in it. Mesa silently ends a fragment's
 * loops once they have taken 65,535 in all, and a GPU's watchdog ends the context.
 */
export const MAX_TURNS = 4096;

/** A grid has a vec4 at each place of each slice. Only shaders read it. */
export type Grids = Record<string, tf.Tensor | undefined>;

/** Names for the four channels of grids. */
export interface Layout {
  /** The fields of each struct. In GLSL, `pack(value)` makes a texel and `asName(texel)` reads one. */
  structs: Record<string, string[]>;
  /** What reading a grid gives: a struct, or 'float' for the first channel. By default, a vec4. */
  gridTypes: Record<string, string>;
}

export interface Batch {
  /** The number of slices, which is a uniform too. */
  count: number;
  /** Uniforms, by name. */
  integers?: Record<string, number>;
  floats?: Record<string, number>;
  /**
   * Ordinary tensors, read as floats. The first axis is the slice, or has one entry for them all,
   * and any further axes count as one.
   */
  matrices?: Record<string, tf.Tensor | undefined>;
  layout: Layout;
  /** GLSL that every shader may use. It reads no tensor. */
  prelude?: string;
  /** GLSL functions by name, for the shaders that call them. One may read tensors, and call earlier ones. */
  functions?: Record<string, string>;
}

/** A loop over `length` terms, for each of `width` places. */
export interface Reduction {
  width: number;
  length: number;
  /** Statements before the loop. */
  setup?: string;
  /** Statements that declare the i-th `vec4 term`. */
  term: string;
  /** The turns of the loops in `term`, if it has any. */
  turnsPerTerm?: number;
  /** Whether the last two channels take a maximum, and not a sum. */
  maxima?: boolean;
  /** Any other way to add: statements that take `term` into `total`, and the vec4 to start from. */
  combine?: { join: string; identity: string };
  /** Whether each place's four channels become four places, each with a `float sum`. */
  spread?: boolean;
  /** Statements that return the result, given the `vec4 total` or the `sum`. */
  finish?: string;
  /** A condition under which the slice needs no total, and gets zeros for one. */
  skip?: string;
}

const SUM = { join: 'total += term;', identity: 'vec4(0)' };
const SUM_AND_MAXIMA = {
  join: 'total = vec4(total.xy + term.xy, max(total.zw, term.zw));',
  identity: 'vec4(0, 0, -3e38, -3e38)',
};

/** A longer sum goes by chunks, for the sake of parallel work and of rounding. */
const SHORT_SUM = 512;

/** Fast-math compilers may drop a comparison that only a NaN would fail, so this looks at the bits. */
const IS_FINITE = `
  bool isFinite(float value) { return (floatBitsToUint(value) & 0x7f800000u) != 0x7f800000u; }`;

export class Launcher {
  private readonly structs: string;

  constructor(readonly batch: Batch) {
    this.structs = declareStructs(batch.layout);
  }

  /** The same batch, with more or other uniforms, matrices or functions. */
  with(more: Pick<Batch, 'integers' | 'floats' | 'matrices' | 'functions'>): Launcher {
    const { batch } = this;
    return new Launcher({
      ...batch,
      integers: { ...batch.integers, ...more.integers },
      floats: { ...batch.floats, ...more.floats },
      matrices: { ...batch.matrices, ...more.matrices },
      functions: { ...batch.functions, ...more.functions },
    });
  }

  /** A grid whose places hold what `body` returns, or zeros in a slice where `skip` holds. */
  grid(width: number, grids: Grids, body: string, skip = 'false'): tf.Tensor {
    const place = `
      vec4 place(int k) {
        if (${skip}) return vec4(0);
        ${body}
      }`;
    return this.launch(place, grids, gridOutput(this.batch.count, width));
  }

  /**
   * An ordinary tensor of `expression`, of any rank. Its first axis is the slice, and k counts
   * through the others. If that axis has one entry, it sums over the slices, so `expression`
   * must have no loop.
   */
  matrix(shape: number[], grids: Grids, expression: string): tf.Tensor {
    const [rows, ...rest] = shape;
    const entryAt = `
      float entryAt(int row, int k) {
        float total = 0.;
        for (s = row * chunkSize; s < min((row + 1) * chunkSize, terms); s++) {
          total += joining > 0 ? partial(k) : (${expression});
        }
        return total;
      }`;
    let partial: tf.Tensor | undefined;
    let terms = this.batch.count;
    do {
      const chunkSize = rows > 1 ? 1 : SHORT_SUM;
      const chunks = Math.ceil(terms / chunkSize);
      const stage = this.with({
        integers: { terms, chunkSize, joining: Number(partial !== undefined) },
        matrices: { partial },
      });
      const sums = stage.launch(entryAt, grids, matrixOutput([chunks, ...rest]), 'matrix');
      partial?.dispose();
      [partial, terms] = [sums, chunks];
    } while (terms > rows);
    return partial;
  }

  /** One launch for a short sum, and two for one of up to millions. One program does them all. */
  reduce(grids: Grids, reduction: Reduction): tf.Tensor {
    const { width, length, setup = '', term, maxima, spread, skip = 'false' } = reduction;
    const { join, identity } = reduction.combine ?? (maxima ? SUM_AND_MAXIMA : SUM);
    const finish = reduction.finish ?? (spread ? 'return vec4(sum);' : 'return total;');
    const place = `
      vec4 sumChunk(int k, int first, int end) {
        if (${skip}) return vec4(0);
        vec4 total = ${identity};
        if (joining > 0) {
          for (int i = first; i < end; i++) {
            vec4 term = partial(k * terms + i);
            ${join}
          }
          return total;
        }
        ${setup}
        for (int i = first; i < end; i++) {
          ${term}
          ${join}
        }
        return total;
      }
      vec4 place(int k) {
        // Until the last stage, each sum has one fragment for each chunk of its terms.
        int first = k % chunks * chunkSize;
        int which = chunks > 1 ? k / chunks : ${spread ? 'k / 4' : 'k'};
        vec4 total = sumChunk(which, first, min(first + chunkSize, terms));
        if (chunks > 1) return total;
        ${spread ? 'float sum = total[k % 4];' : ''}
        ${finish}
      }`;
    const sums = spread ? Math.ceil(width / 4) : width;
    let partial: tf.Tensor | undefined;
    let terms = length;
    do {
      const turns = partial ? 1 : 1 + (reduction.turnsPerTerm ?? 0);
      const chunkSize = chooseChunkSize(terms, width, turns);
      const chunks = Math.ceil(terms / chunkSize);
      const joining = Number(partial !== undefined);
      const stage = this.with({ integers: { terms, chunkSize, chunks, joining } });
      const output = gridOutput(this.batch.count, chunks > 1 ? chunks * sums : width);
      const totals = stage.launch(place, { ...grids, partial }, output, 'grid');
      partial?.dispose();
      [partial, terms] = [totals, chunks];
    } while (terms > 1);
    return partial;
  }

  /** `partialKind` says that the shader has stages, and what the later ones read as `partial`. */
  private launch(
    code: string,
    grids: Grids,
    output: Output,
    partialKind?: 'grid' | 'matrix',
  ): tf.Tensor {
    const { count, integers, floats = {}, matrices = {}, layout, prelude = '' } = this.batch;
    const { called, source: functions } = resolveCalls(code, this.batch.functions ?? {});
    const bind = (name: string, tensor: tf.Tensor, isGrid: boolean): Binding => {
      if (!isGrid) return bindMatrix(name, tensor);
      const type = layout.gridTypes[name] ?? 'vec4';
      // GLSL's own float(texel) takes the first channel.
      return bindGrid(name, tensor, type, type === 'vec4' || type === 'float' ? type : `as${type}`);
    };
    const { partial, ...tensors } = { ...matrices, ...grids };
    const bindings = Object.entries(tensors).flatMap(([name, tensor]) =>
      tensor && called.has(name) ? [bind(name, tensor, name in grids)] : [],
    );
    // A first stage does not read `partial`, so any texture will do.
    if (partialKind) {
      bindings.push(bind('partial', partial ?? bindings[0].tensor, partialKind === 'grid'));
    }
    const uniforms = [...scalars('int', { count, ...integers }), ...scalars('float', floats)];
    const readers = bindings.map(({ source }) => source);
    const library = ['int s;', IS_FINITE, READ_ENTRY, this.structs, prelude];
    const source = [...library, ...readers, functions, code, output.source].join('\n');
    return draw(source, bindings, uniforms, output);
  }
}

/** Chunks are about √terms long, or as long as there are places, so that their sums take little room. */
function chooseChunkSize(terms: number, width: number, turnsPerTerm: number): number {
  const longest = Math.max(1, Math.floor(MAX_TURNS / turnsPerTerm));
  return Math.min(
    longest,
    Math.ceil(terms <= SHORT_SUM ? terms : Math.max(128, width, terms ** 0.5)),
  );
}

/** The names that `code` calls, itself or through `functions`, and the source of those functions. */
export function resolveCalls(
  code: string,
  functions: Record<string, string>,
): { called: Set<string>; source: string } {
  const callsOf = (source: string): string[] => source.match(/\b\w+(?=\()/g) ?? [];
  const called = new Set(callsOf(code));
  let source = '';
  for (const [name, definition] of Object.entries(functions).reverse()) {
    if (!called.has(name)) continue;
    for (const callee of callsOf(definition)) called.add(callee);
    source = `${definition}\n${source}`;
  }
  return { called, source };
}

export function scalars(type: 'int' | 'float', values: Record<string, number>): Uniform[] {
  return Object.entries(values).map(([name, value]) => ({ name, type, value: [value] }));
}

function declareStructs({ structs }: Layout): string {
  const declarations = Object.entries(structs).map(([name, fields]) => {
    const channels = fields.map((_, channel) => `texel[${channel}]`);
    const values = [0, 1, 2, 3].map((k) => (k < fields.length ? `value.${fields[k]}` : '0'));
    return `
      struct ${name} { float ${fields}; };
      ${name} as${name}(vec4 texel) { return ${name}(${channels}); }
      vec4 pack(${name} value) { return vec4(${values}); }`;
  });
  return declarations.join('');
}

/** A number as a GLSL float. */
export function float(value: number): string {
  return value.toExponential();
}
