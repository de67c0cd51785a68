// npm run demo [-- --port 8080 | --build-only]
import { execSync } from 'node:child_process';
import { renameSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, program } from 'commander';
import { buildManual } from '../../scripts/manual.js';
import { buildSite } from './build.js';
import { serveFolder } from './serve.js';

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 16) return Number(text);
  throw new InvalidArgumentError('A port is a whole number under 65536.');
}

/** The home page installs the package from the site itself, since it is in no registry. */
function addPackage(outdir: string): void {
  const pack = `npm pack --ignore-scripts --json --pack-destination "${outdir}"`;
  const [{ filename }] = JSON.parse(execSync(pack, { encoding: 'utf8' }));
  renameSync(join(outdir, filename), join(outdir, 'tfjs-ot.tgz'));
}

const { port, buildOnly } = program
  .name('npm run demo --')
  .option('--port <number>', 'the port to serve on (default: a free one from 8000)', parsePort)
  .option('--build-only', 'build the site, and do not serve it')
  .parse()
  .opts<{ port?: number; buildOnly?: boolean }>();

const outdir = fileURLToPath(new URL('dist', import.meta.url));
await buildSite(outdir);
await buildManual(join(outdir, 'docs'));
addPackage(outdir);
console.log(`Built ${relative('.', outdir)}. It can be copied to any static host.`);
if (!buildOnly) {
  const { url } = await serveFolder(outdir, port).catch((error: Error) =>
    program.error(`Cannot serve the site: ${error.message}. Choose another --port.`),
  );
  console.log(`Open ${url} (Ctrl+C stops the server).`);
}
