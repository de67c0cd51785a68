// Builds dist/tfjs-ot.min.js, which finds tf.js in the global `tf` and defines the global `ot`.
import { readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { minify } from 'terser';
import { privateNames } from './private-names.js';

const entry = 'src/index.ts';

/** Without its import, each module's `tf` is the global one, and needs no wrapper of its own. */
const globalTf = {
  name: 'global-tf',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace("import * as tf from '@tensorflow/tfjs';", ''),
      loader: 'ts',
    })),
};

const { outputFiles } = await build({
  stdin: { contents: `import * as ot from './${entry}'; globalThis.ot = ot;`, resolveDir: '.' },
  bundle: true,
  write: false,
  format: 'iife',
  target: 'es2022',
  minifySyntax: true,
  plugins: [globalTf],
  tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
  banner: {
    js: "if(!globalThis.tf)throw Error('tfjs-ot: load the tf.js script before this one.');",
  },
});

// After gzip, terser's output is 3% smaller than esbuild's.
const { code } = await minify(outputFiles[0].text, {
  ecma: 2020,
  compress: { passes: 2, pure_getters: true },
  mangle: { properties: { regex: new RegExp(`^(${privateNames(entry).join('|')})$`) } },
  // The page may not be served as UTF-8.
  format: { ascii_only: true },
});
writeFileSync('dist/tfjs-ot.min.js', `'use strict';${code}`);
