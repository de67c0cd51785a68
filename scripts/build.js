// Builds dist/: ESM, CommonJS, their declarations, and the script-tag bundle.
// --no-types leaves out the declarations and that bundle, which take most of the time.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import './build-simd.js';
import { licenseNotices } from './license-notices.js';

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const library = [
  'src/index.ts',
  'src/sweep/index.ts',
  'src/spaces/index.ts',
  'src/formats/index.ts',
  'src/node/index.ts',
  'src/node/pairwise-worker.ts',
];
const modules = {
  platform: 'node',
  outbase: 'src',
  // Two copies of tf.js do not share kernels or layer classes, so it is never bundled.
  external: Object.keys({ ...dependencies, ...peerDependencies }),
};

const isQuick = process.argv.includes('--no-types');
const bundledFiles = [];

async function bundle(options) {
  const shared = { bundle: true, target: 'es2022', logLevel: 'warning', metafile: true };
  const { metafile } = await build({ ...shared, ...options });
  bundledFiles.push(...Object.keys(metafile.inputs));
}

rmSync('dist', { recursive: true, force: true });

if (!isQuick) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = '--noEmit false --noCheck --declaration --emitDeclarationOnly --outDir dist/esm';
  execFileSync(process.execPath, [tsc, ...flags.split(' ')], { stdio: 'inherit' });
  cpSync('dist/esm', 'dist/cjs', { recursive: true });
}

await bundle({
  ...modules,
  entryPoints: library,
  format: 'esm',
  splitting: true,
  chunkNames: 'chunks/[hash]',
  outdir: 'dist/esm',
});

// The command is built apart, so that the library shares no chunk with it. The packages that draw its
// reports are bundled: as dependencies they would cost every user of the library 12 MB.
await bundle({
  ...modules,
  entryPoints: ['src/cli/main.ts', 'src/cli/shapes-worker.ts'],
  format: 'esm',
  splitting: true,
  minify: true,
  chunkNames: 'cli/[name]-[hash]',
  outdir: 'dist/esm',
});

await bundle({
  ...modules,
  entryPoints: library,
  format: 'cjs',
  outdir: 'dist/cjs',
  define: { 'import.meta.url': 'moduleUrl' },
  inject: ['scripts/module-url.js'],
});
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenseNotices(bundledFiles));

if (!isQuick) await import('./build-script-tag.js');
