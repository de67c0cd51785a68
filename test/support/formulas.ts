// Formulas with every kind of step, each beside the same in plain numbers.
import * as tf from '@tensorflow/tfjs';
import { entriesOf, largestOver, sumOver, tabulate } from '../../src/ops/tabulate.js';

const range = (length) => [...Array(length).keys()];
const sum = (length, term) => range(length).reduce((total, k) => total + term(k), 0);
const table = ([rows, columns], entry) =>
  range(rows).map((i) => range(columns).map((j) => entry(i, j)));

/** `shapes` are those of the result and then of the inputs. */
export const FORMULAS = {
  'a product with a transpose': {
    shapes: [
      [3, 5],
      [3, 7],
      [5, 7],
    ],
    formula: (a, b) => (i, j) => sumOver(7, (k) => a(i, k).exp().mul(b(j, k))),
    plain: (a, b) => (i, j) => sum(7, (k) => Math.exp(a[i][k]) * b[j][k]),
  },
  'a softmax of some columns': {
    shapes: [
      [3, 4],
      [3, 7],
    ],
    formula: (a) => (i, j) => {
      const largest = largestOver(4, (k) => a(i, k.plus(2)));
      const share = (k) => a(i, k.plus(2)).sub(largest).exp();
      return share(j).div(sumOver(4, share));
    },
    plain: (a) => (i, j) => Math.exp(a[i][j + 2]) / sum(4, (k) => Math.exp(a[i][k + 2])),
  },
  'single rows and columns': {
    shapes: [
      [3, 5],
      [1, 5],
      [3, 1],
      [3, 3],
    ],
    formula: (a, b, c) => (i, j) => a(i, j).sub(c(i, 1)).abs().sqrt().add(b(i, j).sigmoid().log()),
    plain: (a, b, c) => (i, j) =>
      Math.abs(a[0][j] - c[i][1]) ** 0.5 - Math.log1p(Math.exp(-b[i][0])),
  },
  'conditions on values and on places': {
    shapes: [
      [3, 5],
      [3, 5],
      [3, 5],
    ],
    formula: (a, b) => (i, j) =>
      sumOver(5, (k) => b(i, k).onlyWhere(j.value.sub(k.value))).add(
        a(i, j).onlyWhere(a(i, j)).or(b(i, j)),
      ),
    plain: (a, b) => (i, j) => sum(j, (k) => b[i][k]) + (a[i][j] > 0 ? a[i][j] : b[i][j]),
  },
  'a sum too long for one shader': {
    shapes: [
      [2, 1],
      [2, 5000],
    ],
    formula: (a) => (i) => sumOver(5000, (k) => a(i, k).sigmoid()).div(5000),
    plain: (a) => (i) => sum(5000, (k) => 1 / (1 + Math.exp(-a[i][k]))) / 5000,
  },
};

const inputsOf = (shapes) =>
  shapes.map((shape, n) => table(shape, (i, j) => Math.sin(1 + 0.3 * n + 3 * i + j * j)));
const upstreamOf = (shape) => table(shape, (i, j) => Math.cos(i + 2 * j));
/** The first entries of each gradient are enough, where finite differences would take long. */
const CHECKED = 40;

/** The values and then the gradients, on the current backend. */
export async function runFormula(name) {
  const {
    shapes: [shape, ...others],
    formula,
  } = FORMULAS[name];
  const results = tf.tidy(() => {
    const tabulated = (...inputs) => tabulate(shape, formula(...inputs.map(entriesOf)));
    const inputs = inputsOf(others).map((input) => tf.tensor(input));
    const { value, grads } = tf.valueAndGrads(tabulated)(inputs, tf.tensor(upstreamOf(shape)));
    return [value, ...grads];
  });
  const arrays = await Promise.all(results.map((tensor) => tensor.data()));
  tf.dispose(results);
  return arrays.map((array) => Array.from(array.slice(0, CHECKED)));
}

/** The same in float64, by finite differences. */
export function expectedOf(name) {
  const {
    shapes: [shape, ...others],
    plain,
  } = FORMULAS[name];
  const inputs = inputsOf(others);
  const values = () => table(shape, plain(...inputs)).flat();
  const upstream = upstreamOf(shape).flat();
  const slope = (row, j) => {
    const [start, step] = [row[j], 1e-6];
    const [above, below] = [step, -step].map((change) => {
      row[j] = start + change;
      return values().reduce((total, value, k) => total + value * upstream[k], 0);
    });
    row[j] = start;
    return (above - below) / (2 * step);
  };
  const places = (input) => input.flatMap((row) => row.map((_, j) => [row, j])).slice(0, CHECKED);
  return [values(), ...inputs.map((input) => places(input).map((place) => slope(...place)))];
}
