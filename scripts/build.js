// Builds dist/. With --no-types it keeps the declarations that are there, which take most of the time.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { buildForNode, buildModules, buildScriptTag } from './build-library.js';
import { buildSimd } from './build-simd.js';
import { licenseNotices } from './license-notices.js';

function buildDeclarations() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = '--noEmit false --noCheck --declaration --emitDeclarationOnly --outDir dist/esm';
  execFileSync(process.execPath, [tsc, ...flags.split(' ')], { stdio: 'inherit' });
  cpSync('dist/esm', 'dist/cjs', { recursive: true });
}

/** The packages that draw its reports are bundled: as dependencies they would cost every user 12 MB. */
async function buildCommand() {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { metafile } = await build({
    entryPoints: ['src/cli/main.ts', 'src/cli/shapes-worker.ts'],
    bundle: true,
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    platform: 'node',
    target: 'es2022',
    format: 'esm',
    splitting: true,
    minify: true,
    chunkNames: 'cli/[name]-[hash]',
    outbase: 'src',
    outdir: 'dist/esm',
    logLevel: 'warning',
    metafile: true,
  });
  writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenseNotices(Object.keys(metafile.inputs)));
}

await buildSimd();
if (process.argv.includes('--no-types') && existsSync('dist')) {
  for (const file of readdirSync('dist', { recursive: true })) {
    if (file.endsWith('.js')) rmSync(join('dist', file));
  }
} else {
  rmSync('dist', { recursive: true, force: true });
  buildDeclarations();
}
await Promise.all([buildModules(), buildForNode(), buildCommand(), buildScriptTag()]);
