function flatten(value) {
  if (typeof value === 'number') return [value];
  if (typeof value.dataSync === 'function') return Array.from(value.dataSync());
  return Array.from(value).flatMap(flatten);
}

expect.extend({
  /** Numbers, nested arrays or tensors agree to `absolute + relative · |expected|`. NaN never does. */
  toBeAllClose(received, expected, absolute = 1e-5, relative = 0) {
    const [got, want] = [flatten(received), flatten(expected)];
    if (got.length !== want.length) {
      return { pass: false, message: () => `expected ${want.length} values, got ${got.length}` };
    }
    const at = got.findIndex(
      (value, i) => !(Math.abs(value - want[i]) <= absolute + relative * Math.abs(want[i])),
    );
    return {
      pass: at < 0,
      message: () =>
        at < 0 ? 'expected the values to differ' : `at ${at}: got ${got[at]}, not ${want[at]}`,
    };
  },
});
