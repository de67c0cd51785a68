// Builds dist/tfjs-ot.min.js, which finds tf.js in the global `tf` and defines the global `ot`.
import { readFileSync, writeFileSync } from 'node:fs';
import { build, transformSync } from 'esbuild';
import { minify } from 'terser';
import { privateNames } from './private-names.js';

const entry = 'src/index.ts';
const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } };

function loadSource({ path }) {
  // Without its import, each module's `tf` is the global one, and needs no wrapper of its own.
  const source = readFileSync(path, 'utf8').replace("import * as tf from '@tensorflow/tfjs';", '');
  if (!/kernels.webgl/.test(path)) return { contents: source, loader: 'ts' };
  // Once the code is minified, any space beside a sign or a line break is in GLSL.
  const { code } = transformSync(source, { loader: 'ts', minifyWhitespace: true, tsconfigRaw });
  return { contents: code.replace(/ *([=*/,;?:{<>&|\n]|[+-](?= [\w(])) */g, '$1') };
}

/** Names from few letters repeat more, and so gzip smaller. */
function shortName(index) {
  const letters = 'etrsnaiolcuhdmpfgbwyxv';
  const rest = Math.floor(index / letters.length);
  return letters[index % letters.length] + (rest > 0 ? shortName(rest - 1) : '');
}

const { outputFiles } = await build({
  stdin: { contents: `import * as ot from './${entry}'; globalThis.ot = ot;`, resolveDir: '.' },
  bundle: true,
  write: false,
  format: 'iife',
  target: 'es2022',
  minifySyntax: true,
  plugins: [{ name: 'source', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, loadSource) }],
  tsconfigRaw,
  banner: {
    js: "if(!globalThis.tf)throw Error('tfjs-ot: load the tf.js script before this one.');",
  },
});

// After gzip, terser's output is 3% smaller than esbuild's.
const { code } = await minify(outputFiles[0].text, {
  ecma: 2020,
  compress: { passes: 2, pure_getters: true, lhs_constants: false },
  mangle: {
    nth_identifier: { get: shortName },
    properties: { regex: new RegExp(`^(${privateNames(entry).join('|')})$`) },
  },
  // The page may not be served as UTF-8.
  format: { ascii_only: true },
});
writeFileSync('dist/tfjs-ot.min.js', `'use strict';${code}`);
