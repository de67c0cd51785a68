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
      // Globals are looked up through a slow interceptor in the sandbox; locals are not.
      banner: 'const { Number, Float32Array, Float64Array, Infinity } = globalThis;',
    });
  },
};
