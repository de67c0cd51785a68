/** The central-difference gradient of a scalar function of a flat array. */
export function finiteDifferences(f, point, step = 1e-6) {
  const moved = (at, by) => Array.from(point, (value, i) => (i === at ? value + by : value));
  return Array.from(point, (_, i) => (f(moved(i, step)) - f(moved(i, -step))) / (2 * step));
}
