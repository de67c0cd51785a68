// npm run bench:browser   serves the GPU benchmark, for any browser on this machine.
import { fileURLToPath } from 'node:url';
import { context } from 'esbuild';

const folder = fileURLToPath(new URL('.', import.meta.url));
const bundler = await context({
  entryPoints: [`${folder}page.ts`],
  bundle: true,
  format: 'esm',
  outdir: folder,
  write: false,
});
const { port } = await bundler.serve({ servedir: folder, host: '127.0.0.1' });
console.log(`Open http://127.0.0.1:${port}/ (Ctrl+C stops the server).`);
