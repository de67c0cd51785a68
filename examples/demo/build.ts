// Builds the demos into a folder that any static host can serve.
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { licenseNotices } from '../../scripts/license-notices.js';

const here = dirname(fileURLToPath(import.meta.url));
const root = join(here, '../..');

/** Each folder holds a page.html and a page.ts. */
const PAGES = [
  { folder: 'home', file: 'index.html', title: 'Optimal transport for TensorFlow.js' },
  { folder: 'sorting', file: 'sorting.html', title: 'Soft sorting' },
  { folder: 'factorization', file: 'factorization.html', title: 'Factorisation' },
  { folder: 'shapes', file: 'shapes.html', title: 'Shapes and graphs' },
  { folder: 'colors', file: 'colors.html', title: 'Colour transfer' },
];
/** Each of these also holds a worker.ts. */
const DEMOS = ['sorting', 'factorization', 'shapes', 'colors'];

/** The landing page's pictures, and the terms that must travel with the cancer data. */
const COPIES = {
  ...Object.fromEntries(DEMOS.map((demo) => [`${demo}.jpg`, `examples/demo/home/${demo}.jpg`])),
  'tcga-acc-readme.txt': 'data/tcga-acc/README.md',
  'tcga-acc-license.txt': 'data/tcga-acc/LICENSE',
};

function writePage(outdir: string, { folder, file, title }: (typeof PAGES)[number]): void {
  const read = (path: string): string => readFileSync(join(here, path), 'utf8');
  const parts: Record<string, string> = { folder, title, main: read(`${folder}/page.html`) };
  const html = read('site/layout.html')
    .replace(/\{\{(\w+)\}\}/g, (_, name: string) => parts[name])
    .replace(`<a href="${file}"`, '$& aria-current="page"');
  writeFileSync(join(outdir, file), html);
}

/** Replaces `outdir` with the site. `tfjs-ot` is the built package, unless `alias` says otherwise. */
export async function buildSite(outdir: string, alias?: Record<string, string>): Promise<void> {
  rmSync(outdir, { recursive: true, force: true });
  mkdirSync(outdir, { recursive: true });
  const { metafile } = await build({
    absWorkingDir: here,
    entryPoints: [
      { in: 'site/style.css', out: 'style' },
      ...PAGES.map(({ folder }) => ({ in: `${folder}/page.ts`, out: folder })),
      ...DEMOS.map((folder) => ({ in: `${folder}/worker.ts`, out: `${folder}-worker` })),
    ],
    outdir,
    alias,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: ['es2022', 'chrome111', 'firefox114', 'safari16.4'],
    loader: { '.wasm': 'file', '.woff2': 'file', '.tsv': 'file' },
    metafile: true,
    logLevel: 'warning',
  });
  const sources = Object.keys(metafile.inputs)
    .filter((path) => !path.startsWith('(disabled)'))
    .map((path) => join(here, path));
  writeFileSync(join(outdir, 'licenses.txt'), licenseNotices(sources));
  for (const page of PAGES) writePage(outdir, page);
  for (const [name, path] of Object.entries(COPIES)) {
    copyFileSync(join(root, path), join(outdir, name));
  }
}
