import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** An environment in which Node also finds the packages of .ci/install-backends. */
export const OPTIONAL_PACKAGES = {
  ...process.env,
  NODE_PATH: fileURLToPath(new URL('../../.backends/node_modules', import.meta.url)),
};

export function hasOptionalPackage(name) {
  const args = ['-e', 'require.resolve(process.argv[1])', name];
  return spawnSync(process.execPath, args, { env: OPTIONAL_PACKAGES }).status === 0;
}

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
