// Installs the package in an empty folder and uses it in every supported way.
// It installs the packed tarball or, with --git, the last commit from its git URL.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { launchChromium } from '../support/chromium.js';

const MAX_SCRIPT_BYTES = 250_000;
const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-package-'));
const inFolder = (...path) => join(folder, ...path);
const run = (command, args, cwd = folder) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
const tool = (name, ...args) => run(resolve('node_modules/.bin', name), args);

function runScript(name, code) {
  writeFileSync(inFolder(name), code);
  return run(process.execPath, [name]).trim();
}

function bundle(contents) {
  const { outputFiles, metafile } = buildSync({
    stdin: { contents, resolveDir: folder },
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
  });
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
  const sources = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([path]) => path);
  return { text: outputFiles[0].text, sources };
}

async function step(title, work) {
  await work();
  console.log(`ok  ${title}`);
}

const pairwise = `
  const shapes = Array.from({ length: 30 }, (_, k) =>
    spaces.fromPoints(Array.from({ length: 50 }, (_, i) => [Math.sin(i * (k + 1)), i / 50])));
  console.warn = (message) => { throw new Error(message); };
  Promise.all([2, 1].map((threads) => node.pairwiseDistances(shapes, { threads, distance: 'aw' })))
    .then(([two, one]) => console.log(String(two) === String(one) && one[0][1] > 0));`;

try {
  await step('install', () => {
    let source = `git+${pathToFileURL(process.cwd())}`;
    if (!process.argv.includes('--git')) {
      const packing = ['pack', '--ignore-scripts', '--json', '--pack-destination', folder];
      source = inFolder(JSON.parse(run('npm', packing, '.'))[0].filename);
      tool('publint', '--strict', source);
      tool('attw', source, '--exclude-entrypoints', 'dist/tfjs-ot.min.js');
    }
    writeFileSync(inFolder('package.json'), '{ "private": true }');
    run('npm', ['install', '--prefer-offline', source]);
    cpSync('test/package/use.cjs', inFolder('use.cjs'));
  });

  await step('ESM, with worker threads', () => {
    const code = `import * as tf from '@tensorflow/tfjs'; import * as ot from 'tfjs-ot';
      import * as node from 'tfjs-ot/node'; import { spaces } from 'tfjs-ot';
      import use from './use.cjs'; await use(tf, ot); ${pairwise}`;
    assert.equal(runScript('esm.mjs', code), 'true');
  });

  await step('CommonJS, with worker threads', () => {
    const code = `const ot = require('tfjs-ot'), node = require('tfjs-ot/node'), { spaces } = ot;
      require('./use.cjs')(require('@tensorflow/tfjs'), ot).then(() => { ${pairwise} });`;
    assert.equal(runScript('common.cjs', code), 'true');
  });

  await step('readers that are loaded on demand', () => {
    const path = (name) => JSON.stringify(resolve('test/fixtures/formats', name));
    const reading = `Promise.all([node.readTable(${path('csr.h5ad.gz')}),
      node.readTable(${path('book.xlsx')}), node.readGraphs(${path('years.graphml')})])
      .then(([cells, sheet, [graph]]) => console.log([cells.shape, sheet.shape, graph.nodes].join(' ')));`;
    const scripts = {
      'readers.mjs': `import * as node from 'tfjs-ot/node'; ${reading}`,
      'readers.cjs': `const node = require('tfjs-ot/node'); ${reading}`,
    };
    for (const [name, code] of Object.entries(scripts)) {
      assert.equal(runScript(name, code), '3,4 2,3 0,1,2');
    }
    const { sources } = bundle(
      "import { parseTable } from 'tfjs-ot/formats'; window.f = parseTable;",
    );
    assert.deepEqual(
      sources.filter((source) => /h5wasm|saxen|hdf5|workbook/.test(source)),
      [],
    );
  });

  await step('one copy of the library under import and require', () => {
    cpSync('test/package/one-copy.mjs', inFolder('one-copy.mjs'));
    run(process.execPath, ['one-copy.mjs']);
  });

  await step('TypeScript', () => {
    const files = ['typed.mts', 'typed.cts'];
    for (const file of files) cpSync('test/package/typed.ts', inFolder(file));
    tool('tsc', '--strict', '--skipLibCheck', '--module', 'nodenext', ...files);
    for (const file of ['typed.mjs', 'typed.cjs']) run(process.execPath, [file]);
  });

  await step('the command', () => {
    const command = inFolder('node_modules/.bin/tfjs-ot');
    const table = resolve('data/tcga-acc/expression.tsv');
    run(command, ['factorize', table, '--rank', '2', '--epochs', '3', '--out', 'out']);
    assert.match(readFileSync(inFolder('out/report.html'), 'utf8'), /<svg/);
  });

  await step('a bundler, a script tag, and tree-shaking, in Chromium', async () => {
    const installed = (path) => readFileSync(inFolder('node_modules', path), 'utf8');
    const script = installed('tfjs-ot/dist/tfjs-ot.min.js');
    const bytes = gzipSync(script, { level: 9 }).length;
    assert.ok(bytes < MAX_SCRIPT_BYTES, `The script-tag build is ${bytes} bytes gzipped.`);

    const use = `var module = {}; ${readFileSync(inFolder('use.cjs'))}; 
      tf.env().set('SOFTWARE_WEBGL_ENABLED', true);
      var done = tf.setBackend('webgl').then(() => ot.getKernels() === 'webgl' ? module.exports(tf, ot) : Promise.reject('no shaders'))`;
    const layerName = runScript(
      'name.cjs',
      "console.log(require('tfjs-ot').layers.softRank({}).getClassName())",
    );
    const pages = [
      [installed('@tensorflow/tfjs/dist/tf.min.js'), script, use],
      [
        bundle(`import * as tf from '@tensorflow/tfjs'; import use from './use.cjs';
          import { loadModel, QMF, softQuantileNormalize } from 'tfjs-ot';
          window.done = use(tf, { loadModel, QMF, softQuantileNormalize });`).text,
      ],
      [
        bundle(`import * as tf from '@tensorflow/tfjs'; import 'tfjs-ot';
          const [Layer] = tf.serialization.SerializationMap.getMap().classNameMap.${layerName};
          window.done = new Layer({}).apply(tf.eye(2)).data();`).text,
      ],
      [
        bundle(`import * as tf from '@tensorflow/tfjs-core'; import '@tensorflow/tfjs-backend-cpu';
          import '@tensorflow/tfjs-core/dist/register_all_gradients'; import { softRank } from 'tfjs-ot/core';
          const first = (x) => tf.slice(softRank(x, { epsilon: 0.05 }), 0, 1);
          const slope = tf.grad(first)(tf.tensor([0.3, -1.2, 2, 0.7])).dataSync();
          window.done = slope[0] > 0 && slope[3] < 0 ? Promise.resolve() : Promise.reject(slope);`)
          .text,
      ],
    ];
    const browser = await launchChromium();
    try {
      for (const scripts of pages) {
        const page = await browser.newPage();
        for (const content of scripts) await page.addScriptTag({ content });
        assert.ok(await page.evaluate('done.then(() => true)'));
      }
    } finally {
      await browser.close();
    }
  });

  await step('a bundle of softRank from tfjs-ot/core holds nothing else', () => {
    const { sources } = bundle("import { softRank } from 'tfjs-ot/core'; window.f = softRank;");
    const foreign =
      /tfjs-ot.*\/(models|layers|anchor|sweep|spaces|dense|rows\.gen)|tfjs(?!-core|-ot)\b[^/]*\/dist/;
    assert.ok(sources.some((path) => path.endsWith('soft-rank.js')));
    assert.deepEqual(
      sources.filter((path) => foreign.test(path)),
      [],
    );
  });

  await step('tfjs-ot/core on tfjs-core alone, in Node', () => {
    rmSync(inFolder('node_modules/@tensorflow/tfjs'), { recursive: true });
    const code = `import '@tensorflow/tfjs-backend-cpu'; import * as ot from 'tfjs-ot/core';
      for (const kernels of ['host', 'portable']) {
        ot.setKernels(kernels);
        console.log(ot.softRank([3, 1, 2], { epsilon: 0 }).dataSync().join());
      }`;
    assert.equal(runScript('core.mjs', code), '3,1,2\n3,1,2');
  });

  await step("tfjs-ot/sweep, /spaces and /formats without tf.js or the readers' packages", () => {
    for (const name of ['@tensorflow', 'h5wasm', 'saxen']) {
      rmSync(inFolder('node_modules', name), { recursive: true });
    }
    const code = `import 'tfjs-ot/formats'; import { fromPoints } from 'tfjs-ot/spaces';
      import { anchorEnergy } from 'tfjs-ot/sweep';
      console.log(anchorEnergy(fromPoints([[0], [1]]), fromPoints([[0], [3]])));`;
    assert.equal(runScript('sweep.mjs', code), '2');
  });
} catch (error) {
  console.error(error.stdout ?? '');
  throw error;
} finally {
  rmSync(folder, { recursive: true });
}
