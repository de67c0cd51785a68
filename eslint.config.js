import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** A room may import only the rooms after it. */
const rooms = [
  'cli',
  'node',
  'models',
  'layers',
  'ops',
  'kernels',
  'formats',
  'spaces',
  'sweep',
  'numeric',
  'checks',
];

function importRule(room, position) {
  const patterns = [];
  if (position > 0) {
    const above = [...rooms.slice(0, position), '(index|core)\\.js'].join('|');
    patterns.push({ regex: `^(\\.\\./)+(${above})(/|$)`, message: 'Imports point down.' });
  }
  if (room === 'ops' || room === 'kernels') {
    patterns.push({ regex: '^@tensorflow/tfjs$', message: `${room} needs only tfjs-core.` });
  }
  if (position > rooms.indexOf('kernels')) {
    patterns.push({ regex: '^@tensorflow/', message: `${room} works without tf.js.` });
  }
  if (position > rooms.indexOf('node')) {
    patterns.push({ regex: '^node:', message: `${room} also runs in browsers.` });
  }
  return { files: [`src/${room}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default [
  { ignores: ['.backends', '**/dist', '**/*.generated.ts'] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**'],
    rules: {
      // AssemblyScript's overrides must list every parameter.
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  ...rooms.map(importRule),
];
