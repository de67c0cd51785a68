import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import Papa from 'papaparse';

export const MAIN = resolve(JSON.parse(readFileSync('package.json', 'utf8')).bin['tfjs-ot']);

export function run(cwd, line) {
  const args = line.split(' ');
  const result = spawnSync(process.execPath, [MAIN, ...args], { cwd, encoding: 'utf8' });
  if (args.includes('--json') && result.status !== 0) throw new Error(result.stderr);
  return args.includes('--json') ? { ...result, json: JSON.parse(result.stdout) } : result;
}

export const parseCsv = (text) =>
  Papa.parse(text.trim(), { dynamicTyping: true, delimiter: ',' }).data;

export const readCsv = (...path) => parseCsv(readFileSync(join(...path), 'utf8'));

/** One line on stderr, so no stack, and nothing on stdout. */
export function expectRefusal({ status, stdout, stderr }, code, message) {
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/^error: .*\n(\(.*\)\n)*$/);
  expect({ status, stdout }).toEqual({ status: code, stdout: '' });
}
