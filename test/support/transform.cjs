const { pathToFileURL } = require('node:url');
const { transformSync } = require('esbuild');

module.exports = {
  process(source, path) {
    return transformSync(source, {
      loader: 'ts',
      format: 'cjs',
      target: 'node20',
      supported: { 'dynamic-import': false },
      sourcefile: path,
      sourcemap: 'inline',
      define: { 'import.meta.url': JSON.stringify(pathToFileURL(path).href) },
      // esbuild exports by getters, which cost more than a small function that another file calls.
      footer: `module.exports = Object.defineProperty({ ...module.exports }, '__esModule', { value: true });`,
    });
  },
};
