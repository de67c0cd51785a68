// Runs fragment shaders over a batch of slices. In their source, `s` is the slice and `k` the place
// in it, `n`, `m`, `kappa` and `tolerance` are uniforms, and `name(i)` reads a tensor at [s, i].
// A shader is bound to the tensors that it calls in this way, and to no others.
import * as tf from '@tensorflow/tfjs-core';

/** The part of tf.js's WebGL backend that runs a custom shader. */
interface WebGLBackend extends tf.KernelBackend {
  runWebGLProgram(
    program: object,
    inputs: tf.Tensor[],
    dtype: 'float32',
    uniforms: number[][],
    keepPacked: boolean,
  ): tf.TensorInfo;
}

/**
 * A grid has a vec4 at each place of each slice. It is a packed tensor of twice as many rows and
 * columns, so tf.js finds its texels however it has wrapped them into a texture.
 */
export type Grids = Record<string, tf.Tensor | undefined>;

/** Names for the four channels of grids. */
export interface Layout {
  /** The fields of each struct. In GLSL, `pack(value)` makes a texel and `asName(texel)` reads one. */
  structs: Record<string, string[]>;
  /** What reading a grid gives: a struct, or 'float' for the first channel. By default, a vec4. */
  gridTypes: Record<string, string>;
}

export interface Batch {
  count: number;
  n: number;
  m: number;
  kappa: number;
  tolerance: number;
  /** Ordinary tensors, read as floats. A tensor of one row serves every slice. */
  matrices: Record<string, tf.Tensor | undefined>;
  layout: Layout;
  /** GLSL that every shader may use. */
  prelude: string;
}

/** A loop over the sources of a slice, for each of `width` places. */
export interface Reduction {
  width: number;
  /** Statements before the loop. */
  setup?: string;
  /** Statements that declare source i's `vec4 term`. */
  term: string;
  /** Whether the last two channels take a maximum, and not a sum. */
  maxima?: boolean;
  /** Whether each place's four channels become four places, each with a `float sum`. */
  spread?: boolean;
  /** Statements that return the result, given the `vec4 total` or the `sum`. */
  finish?: string;
  /** A condition under which the slice needs no total. */
  skip?: string;
}

const INTEGERS = ['count', 'n', 'm', 'chunks'] as const;
const FLOATS = ['kappa', 'tolerance'] as const;
const UNIFORMS = [
  ...INTEGERS.map((name) => ({ name, type: 'int' })),
  ...FLOATS.map((name) => ({ name, type: 'float' })),
];

export class Launcher {
  /** Sums over sources go by chunks, for the sake of parallel work and of rounding. */
  private readonly chunks: number;
  private readonly structs: string;

  constructor(readonly batch: Batch) {
    const { n, m } = batch;
    this.chunks = Math.ceil(n / Math.max(128, m, Math.sqrt(n)));
    this.structs = declareStructs(batch.layout);
  }

  /** A grid whose places hold what `body` returns, or zeros in a slice where `skip` holds. */
  grid(width: number, grids: Grids, body: string, skip = 'false'): tf.Tensor {
    const main = `
      vec4 place(int k) {
        if (${skip}) return vec4(0);
        ${body}
      }
      void main() {
        ivec2 at = getOutputCoords() / 2;
        s = at.x;
        setOutput(place(at.y));
      }`;
    return this.launch([2 * this.batch.count, 2 * width], true, grids, main);
  }

  /** An ordinary tensor of `expression`. Asked for one row, it sums over the slices. */
  matrix([rows, width]: number[], grids: Grids, expression: string): tf.Tensor {
    const last = rows < this.batch.count ? 'count - 1' : 'at.x';
    // tf.js compiles coordinates differently for a side of 1, but leaves that out of its cache key.
    const main = `// ${[rows > 1, width > 1]}
      void main() {
        ivec2 at = getOutputCoords();
        int k = at.y;
        float total = 0.;
        for (s = at.x; s <= ${last}; s++) total += ${expression};
        setOutput(total);
      }`;
    return this.launch([rows, width], false, grids, main);
  }

  /** Two launches, whatever n. */
  reduce(grids: Grids, reduction: Reduction): tf.Tensor {
    const { width, setup = '', term, maxima, spread, skip } = reduction;
    const finish = reduction.finish ?? (spread ? 'return vec4(sum);' : 'return total;');
    const begin = `vec4 total = vec4(0, 0, vec2(${maxima ? -3e38 : 0}));`;
    const join = maxima
      ? 'total = vec4(total.xy + term.xy, max(total.zw, term.zw));'
      : 'total += term;';
    const sumChunk = `
      // Each place has one fragment for each chunk of the sources.
      int chunkSize = (n + chunks - 1) / chunks;
      int first = k % chunks * chunkSize;
      k /= chunks;
      ${begin}
      ${setup}
      for (int i = first; i < min(first + chunkSize, n); i++) {
        ${term}
        ${join}
      }
      return total;`;
    const joinChunks = `
      ${begin}
      for (int i = 0; i < chunks; i++) {
        vec4 term = partial(${spread ? 'k / 4' : 'k'} * chunks + i);
        ${join}
      }
      ${spread ? 'float sum = total[k % 4];' : ''}
      ${finish}`;
    const texels = spread ? Math.ceil(width / 4) : width;
    const partial = this.grid(this.chunks * texels, grids, sumChunk, skip);
    const totals = this.grid(width, { ...grids, partial }, joinChunks);
    partial.dispose();
    return totals;
  }

  /** Binds the tensors that the source reads. Sizes are uniforms, so a new shape compiles nothing. */
  private launch(
    outputShape: number[],
    packedOutput: boolean,
    grids: Grids,
    main: string,
  ): tf.Tensor {
    const { matrices, layout, prelude } = this.batch;
    const called = new Set(main.match(/\w+(?=\()/g));
    const read = Object.entries({ ...matrices, ...grids }).filter(
      ([name, tensor]) => tensor && called.has(name),
    );
    const readers = read.map(([name, tensor]) =>
      name in grids ? gridReader(name, layout.gridTypes[name]) : matrixReader(name, tensor!),
    );
    const program = {
      variableNames: read.map(([name]) => `T${name}`),
      outputShape,
      packedInputs: true,
      packedOutput,
      enableShapeUniforms: true,
      customUniforms: UNIFORMS,
      userCode: ['int s;', this.structs, prelude, ...readers, main].join('\n'),
    };
    const values = { ...this.batch, chunks: this.chunks };
    const uniforms = [...INTEGERS, ...FLOATS].map((name) => [values[name]]);
    const inputs = read.map(([, tensor]) => tensor!);
    const backend = tf.backend() as WebGLBackend;
    return tf
      .engine()
      .makeTensorFromTensorInfo(
        backend.runWebGLProgram(program, inputs, 'float32', uniforms, true),
      );
  }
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

function gridReader(name: string, type = 'vec4'): string {
  const texel = `getT${name}(2 * s, 2 * k)`;
  // GLSL's own float(texel) takes the first channel.
  const convert = type === 'vec4' || type === 'float' ? type : `as${type}`;
  return `${type} ${name}(int k) { return ${convert}(${texel}); }`;
}

function matrixReader(name: string, matrix: tf.Tensor): string {
  const at = matrix.shape[0] > 1 ? 's, k' : '0, k';
  return `float ${name}(int k) { return getChannel(getT${name}(${at}), vec2(${at})); }`;
}

/** A number as a GLSL float. */
export function float(value: number): string {
  return value.toExponential();
}
