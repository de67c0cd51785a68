/**
 * `describe`, for tests that need something which `npm install` does not bring. If `found` is
 * falsy they are skipped with `advice`, or fail when TFJS_OT_REQUIRE_BACKENDS is set, as in CI.
 */
export function describeIfFound(found, advice, title, declareTests) {
  if (found) return describe(title, declareTests);
  if (process.env.TFJS_OT_REQUIRE_BACKENDS) {
    return test(title, () => {
      throw new Error(advice);
    });
  }
  // Unlike console.warn, this is shown even when every test of the file is skipped.
  process.stderr.write(`Skipped: ${title}. ${advice}\n`);
  test.skip(title, () => {});
}
