// The library, in the three forms that the `exports` of package.json choose among.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { build, transform } from 'esbuild';

const ENTRIES = [
  'index',
  'index-in-node',
  'core',
  'sweep/index',
  'spaces/index',
  'formats/index',
  'node/index',
];
const WORKERS = ['node/pairwise-worker', 'node/team-worker'];
const COMMON = { target: 'es2022', logLevel: 'warning' };

/** For bundlers: one module for each source file, so that they can leave out what is not used. */
export async function buildModules() {
  const entryPoints = readdirSync('src', { recursive: true })
    .filter((file) => file.endsWith('.ts') && !/^(cli|numeric.simd)\b/.test(file))
    .map((file) => `src/${file}`);
  await build({ ...COMMON, entryPoints, format: 'esm', outbase: 'src', outdir: 'dist/esm' });
}

/**
 * For Node: CommonJS, and modules that only pass on its exports. So `import` and `require` share one
 * copy of each class and setting. esbuild shares code between entries only in ESM, so that comes first.
 */
export async function buildForNode() {
  const { outputFiles, metafile } = await build({
    ...COMMON,
    entryPoints: [...ENTRIES, ...WORKERS].map((entry) => `src/${entry}.ts`),
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    splitting: true,
    chunkNames: 'chunks/[hash]',
    outbase: 'src',
    outdir: 'dist/cjs',
    write: false,
    metafile: true,
  });
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, await toCommonJs(text, basename(dirname(path)) === 'chunks'));
  }
  writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
  for (const entry of ENTRIES) {
    const names = metafile.outputs[`dist/cjs/${entry}.js`].exports.join(', ');
    const source = `'./${basename(entry)}.js'`;
    writeFileSync(`dist/cjs/${entry}.mjs`, `export { ${names} } from ${source};\n`);
    writeFileSync(`dist/cjs/${entry}.d.mts`, `export * from ${source};\n`);
  }
}

async function toCommonJs(text, isChunk) {
  const moduleUrl = "const moduleUrl = require('node:url').pathToFileURL(__filename).href;";
  const { code } = await transform(text, {
    ...COMMON,
    platform: 'node',
    format: 'cjs',
    define: { 'import.meta.url': 'moduleUrl' },
    banner: `'use strict';${text.includes('import.meta.url') ? moduleUrl : ''}`,
    // esbuild exports by getters, which cost more than a small function that another chunk calls.
    footer: isChunk ? 'module.exports = { ...module.exports };' : '',
  });
  return code;
}

/** For a script tag: finds tf.js in the global `tf`, and defines the global `ot`. */
export async function buildScriptTag() {
  const globalTf = './scripts/global-tf.cjs';
  await build({
    ...COMMON,
    stdin: {
      contents: "import * as ot from './src/index.ts'; globalThis.ot = ot;",
      resolveDir: '.',
    },
    bundle: true,
    minify: true,
    format: 'iife',
    alias: { '@tensorflow/tfjs': globalTf, '@tensorflow/tfjs-core': globalTf },
    outfile: 'dist/tfjs-ot.min.js',
  });
}
