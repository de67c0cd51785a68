export default {
  roots: ['<rootDir>/test'],
  transform: { '\\.m?[jt]s$': '<rootDir>/test/support/transform.cjs' },
  // These ship as ESM only.
  transformIgnorePatterns: ['/node_modules/(?!(d3-random|h5wasm|saxen)/)'],
  moduleNameMapper: {
    '^tfjs-ot$': '<rootDir>/src/index.ts',
    '^tfjs-ot/core$': '<rootDir>/src/core.ts',
    '^tfjs-ot/(sweep|spaces|formats|node)$': '<rootDir>/src/$1/index.ts',
    '^h5wasm$': '<rootDir>/node_modules/h5wasm/dist/esm/hdf5_hl.js',
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1'],
  },
  globalSetup: '<rootDir>/test/support/build.js',
  setupFilesAfterEnv: ['<rootDir>/test/support/matchers.ts'],
  // Globals are looked up through a slow interceptor in jest's sandbox; these become locals.
  sandboxInjectedGlobals: [
    ...['Math', 'Number', 'Infinity', 'isNaN', 'isFinite', 'Array', 'Object', 'Symbol'],
    ...['ArrayBuffer', 'Float32Array', 'Float64Array', 'Int32Array', 'Uint32Array', 'Uint8Array'],
  ],
  maxWorkers: 2,
  workerIdleMemoryLimit: '2GB',
  testTimeout: 120_000,
};
