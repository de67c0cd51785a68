import { scalars } from '../webgl/launcher.js';
import { bindMatrix, draw, matrixOutput, READ_ENTRY } from '../webgl/textures.js';
import type { ShaderRunner } from './shader.js';

export const webglFormulas: ShaderRunner = {
  dialect: {
    float: 'float',
    integer: 'int',
    toFloat: (integer) => `float(${integer})`,
    select: (condition, ifTrue, ifFalse) => `(${condition} ? ${ifTrue} : ${ifFalse})`,
    uniform: (name) => name,
    entry: (k, row, column) => `entryOf${k}(${row}, ${column})`,
  },

  run({ statements, matrices, integers, floats }, shape) {
    const bindings = matrices.map((matrix, k) => bindMatrix(`matrix${k}`, matrix));
    // A binding reads the row that `s` names.
    const readers = bindings.map(
      ({ name, source }, k) => `
        ${source}
        float entryOf${k}(int row, int column) { s = row; return ${name}(column); }`,
    );
    const output = matrixOutput(shape);
    const source = `
      int s;
      ${READ_ENTRY}
      ${readers.join('')}
      float entryAt(int row, int column) {
        ${statements}
        return result;
      }
      ${output.source}`;
    return draw(
      source,
      bindings,
      [...scalars('int', integers), ...scalars('float', floats)],
      output,
    );
  },
};
