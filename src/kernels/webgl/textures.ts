// Where tf.js's WebGL backend keeps a tensor, and how a shader reads and writes it there.
//
// tf.js's own readers are compiled for each kind of shape, first repack some inputs, and find a
// channel by a float `mod`, which fails past 2²⁴. So it is told that every input is a scalar, and
// the readers here get the true layout as integer uniforms.
import * as tf from '@tensorflow/tfjs-core';

interface TextureData {
  shape: number[];
  texture?: object;
  /** Rows and columns of entries. A packed texel holds 2 × 2 of them. */
  texShape: number[];
  isPacked?: boolean;
  slice?: { flatOffset: number };
}

interface WebGLBackend extends tf.KernelBackend {
  texData: tf.DataStorage<TextureData>;
  uploadToGPU(dataId: object): void;
  runWebGLProgram(
    program: object,
    inputs: tf.TensorInfo[],
    dtype: 'float32',
    uniforms: number[][],
    keepPacked: boolean,
    texels?: number[],
  ): tf.TensorInfo;
}

export interface Uniform {
  name: string;
  type: 'int' | 'float' | 'ivec2' | 'ivec4';
  value: number[];
}

/** A tensor as a shader sees it: `source` declares its reader, over the sampler `T<name>`. */
export interface Binding {
  name: string;
  tensor: tf.Tensor;
  uniforms: Uniform[];
  source: string;
}

/** The texture that a shader draws. `source` declares its `main`. */
export interface Output {
  shape: number[];
  /** The shape that tf.js is told. It has one kind for all sizes, so the program is the same. */
  declaredShape: number[];
  /** The texture's rows and columns. By default tf.js chooses. */
  texels?: number[];
  uniforms: Uniform[];
  source: string;
}

/** tf.js's PackingScheme.DENSE, under which it takes the texture's size as given. */
const GIVEN_SIZE = 0;

const backend = (): WebGLBackend => tf.backend() as WebGLBackend;

function uploaded(tensor: tf.Tensor): TextureData {
  const data = backend().texData.get(tensor.dataId);
  if (!data.texture) {
    Object.assign(data, { isPacked: true, shape: tensor.shape });
    backend().uploadToGPU(tensor.dataId);
  }
  return data;
}

/** The texels of a grid follow each other along rows whose length is a power of two. */
export function bindGrid(name: string, grid: tf.Tensor, type: string, convert: string): Binding {
  const shift = Math.log2(uploaded(grid).texShape[1] / 2);
  const layout = `layoutOf${name}`;
  return {
    name,
    tensor: grid,
    uniforms: [{ name: layout, type: 'ivec2', value: [grid.shape[1]! / 2, shift] }],
    source: `
      ${type} ${name}(int k) {
        int at = s * ${layout}.x + k, row = at >> ${layout}.y;
        return ${convert}(texelFetch(T${name}, ivec2(at - (row << ${layout}.y), row), 0));
      }`,
  };
}

/** A grid of `vec4 place(int k)`. */
export function gridOutput(count: number, width: number): Output {
  const size = count * width;
  const longestSide = tf.env().getNumber('WEBGL_MAX_TEXTURE_SIZE');
  if (size > longestSide ** 2) {
    throw new RangeError(
      `tfjs-ot: ${count} slices need a texture of ${size} entries, past this device's limit of ` +
        `${longestSide ** 2}. Pass fewer at once, or use setKernels('host')`,
    );
  }
  const columns = 2 ** Math.ceil(Math.log2(size) / 2);
  return {
    shape: [2 * count, 2 * width],
    declaredShape: [],
    texels: [Math.ceil(size / columns), columns],
    uniforms: [{ name: 'gridSize', type: 'ivec2', value: [width, size] }],
    source: `
      void main() {
        int at = int(gl_FragCoord.y) * (outTexShape.y / 2) + int(gl_FragCoord.x);
        s = at / gridSize.x;
        setOutput(at < gridSize.y ? place(at - s * gridSize.x) : vec4(0));
      }`,
  };
}

/** `storage` is a texture's width in texels, and then its packed rows and columns, or 0 and its offset. */
export const READ_ENTRY = `
  float readEntry(sampler2D image, ivec4 storage, int at) {
    int texel = at + storage.z, channel = 0;
    if (storage.y > 0) {
      int row = at / storage.z, column = at - row * storage.z;
      int batch = row / storage.y;
      row -= batch * storage.y;
      texel = (batch * ((storage.y + 1) >> 1) + (row >> 1)) * ((storage.z + 1) >> 1) + (column >> 1);
      channel = 2 * (row & 1) + (column & 1);
    }
    int y = texel / storage.x;
    vec4 four = texelFetch(image, ivec2(texel - y * storage.x, y), 0);
    return channel < 2 ? (channel == 0 ? four.x : four.y) : (channel == 2 ? four.z : four.w);
  }`;

/** A tensor of any rank, packed or not. Its first axis is the slice, or has one entry for all. */
export function bindMatrix(name: string, tensor: tf.Tensor): Binding {
  const { shape, texShape, isPacked, slice } = uploaded(tensor);
  const storage = isPacked
    ? [Math.ceil(texShape[1] / 2), shape.at(-2) ?? 1, shape.at(-1) ?? 1]
    : [texShape[1], 0, slice?.flatOffset ?? 0];
  const stride = tensor.shape[0] > 1 ? tensor.size / tensor.shape[0] : 0;
  const layout = `layoutOf${name}`;
  return {
    name,
    tensor,
    uniforms: [{ name: layout, type: 'ivec4', value: [...storage, stride] }],
    source: `float ${name}(int k) { return readEntry(T${name}, ${layout}, s * ${layout}.w + k); }`,
  };
}

/** An ordinary packed tensor of `float entryAt(int row, int k)`, where k counts within the row. */
export function matrixOutput(shape: number[]): Output {
  const [rows, columns] = [shape.at(-2) ?? 1, shape.at(-1) ?? 1];
  const size = tf.util.sizeFromShape(shape);
  const batches = size / (rows * columns);
  const even = (side: number): number => side + (side % 2);
  const value = [batches, rows, columns, size / (shape[0] ?? 1)];
  return {
    shape,
    declaredShape: [1, batches, even(rows), even(columns)],
    uniforms: [{ name: 'matrixSize', type: 'ivec4', value }],
    source: `
      void main() {
        int texel = int(gl_FragCoord.y) * (outTexShape.y / 2) + int(gl_FragCoord.x);
        ivec2 texels = (matrixSize.yz + 1) / 2;
        int batch = texel / (texels.x * texels.y);
        ivec2 corner = 2 * ivec2(texel / texels.y % texels.x, texel % texels.y);
        // tf.js counts on zeros in the channels past the edge.
        vec4 four = vec4(0);
        for (int channel = 0; channel < 4; channel++) {
          ivec2 cell = corner + ivec2(channel >> 1, channel & 1);
          if (batch >= matrixSize.x || cell.x >= matrixSize.y || cell.y >= matrixSize.z) continue;
          int at = (batch * matrixSize.y + cell.x) * matrixSize.z + cell.y;
          four[channel] = entryAt(at / matrixSize.w, at % matrixSize.w);
        }
        setOutput(four);
      }`,
  };
}

/** One launch. `source` must declare the bindings' readers, and end with the output's `main`. */
export function draw(
  source: string,
  bindings: Binding[],
  ownUniforms: Uniform[],
  output: Output,
): tf.Tensor {
  const { texData } = backend();
  const uniforms = [ownUniforms, output.uniforms, ...bindings.map((one) => one.uniforms)].flat();
  const program = {
    variableNames: bindings.map(({ name }) => `T${name}`),
    outputShape: output.declaredShape,
    packedInputs: true,
    packedOutput: true,
    outPackingScheme: output.texels && GIVEN_SIZE,
    enableShapeUniforms: true,
    customUniforms: uniforms,
    // tf.js caches a program by its code, which would not tell two lists of uniforms apart.
    userCode: `// ${uniforms.map(({ name }) => name)}\n${source}`,
  };
  const scalars = bindings.map(({ tensor }): tf.TensorInfo => {
    const { texture, texShape } = texData.get(tensor.dataId);
    const dataId = {};
    texData.set(dataId, { shape: [], texture, texShape, isPacked: true });
    return { dataId, shape: [], dtype: 'float32' };
  });
  try {
    const values = uniforms.map(({ value }) => value);
    const info = backend().runWebGLProgram(
      program,
      scalars,
      'float32',
      values,
      true,
      output.texels,
    );
    texData.get(info.dataId).shape = output.shape;
    return tf.engine().makeTensorFromTensorInfo({ ...info, shape: output.shape });
  } finally {
    for (const { dataId } of scalars) texData.delete(dataId);
  }
}
