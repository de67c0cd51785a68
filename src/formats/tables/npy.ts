// NumPy's .npy, versions 1 to 3.
import { describeValue } from '../../checks/describe.js';
import { SCALARS, viewOf } from '../binary.js';
import { checkClaim, CUT_SHORT, FormatError } from '../errors.js';
import { leadingText, type Source } from '../source.js';
import type { DenseTable } from '../types.js';
import { checkShape, unnamed } from './shape.js';

export const NPY_MAGIC = '\x93NUMPY';

/** A vector becomes one column. */
export function parseNpy({ name, bytes }: Source): DenseTable {
  if (bytes.length < 12 || leadingText(bytes, 6) !== NPY_MAGIC) {
    throw new FormatError(name, 'this is not a NumPy array. Write it with numpy.save.');
  }
  const view = viewOf(bytes);
  const start = bytes[6] === 1 ? 10 + view.getUint16(8, true) : 12 + view.getUint32(8, true);
  const header = leadingText(bytes, Math.min(start, 1 << 16));
  const order = /fortran_order['"]: *(True|False)/.exec(header)?.[1];
  const sides = /shape['"]: *\(([\d,L ]*)\)/.exec(header)?.[1];
  if (start > bytes.length || !order || sides === undefined) {
    throw new FormatError(name, `its header cannot be read. ${CUT_SHORT}`);
  }
  const type = /descr['"]: *['"]([^'"]*)/.exec(header)?.[1] ?? 'records';
  const read = /^[<>|=]/.test(type) && SCALARS.get(type.slice(1));
  if (!read) {
    const problem = `it holds ${describeValue(type)}, not real numbers. Save array.astype(float).`;
    throw new FormatError(name, problem);
  }
  const shape = (sides.match(/\d+/g) ?? []).map(Number);
  if (shape.length < 1 || shape.length > 2) {
    throw new FormatError(name, `it has ${shape.length} axes. Reshape it to rows × columns.`);
  }
  const [rows, columns = 1] = shape;
  const size = Number(type[2]);
  checkClaim(name, rows * columns, 'entries', size, bytes.length - start);
  checkShape(name, rows, columns);

  const [rowStep, columnStep] = order === 'True' ? [size, rows * size] : [columns * size, size];
  const littleEndian = type[0] !== '>';
  const values = new Float64Array(rows * columns);
  for (let i = 0, k = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      values[k++] = read(view, start + i * rowStep + j * columnStep, littleEndian);
    }
  }
  return { values, ...unnamed(rows, columns) };
}
