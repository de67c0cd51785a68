// npm run demo [-- --port 8080 | --build-only]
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

const { port, buildOnly } = program
  .name('npm run demo --')
  .option('--port <number>', 'the port to serve on (default: a free one from 8000)', parsePort)
  .option('--build-only', 'build the site, and do not serve it')
  .parse()
  .opts<{ port?: number; buildOnly?: boolean }>();

const outdir = fileURLToPath(new URL('dist', import.meta.url));
await buildSite(outdir);
await buildManual(join(outdir, 'docs'));
console.log(`Built ${relative('.', outdir)}. It can be copied to any static host.`);
if (!buildOnly) {
  const { url } = await serveFolder(outdir, port).catch((error: Error) =>
    program.error(`Cannot serve the site: ${error.message}. Choose another --port.`),
  );
  console.log(`Open ${url} (Ctrl+C stops the server).`);
}
