// Runs every js block of the README and docs/ as a module of its own, and checks their links.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

const pages = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const samples = [];
const failures = [];

for (const page of ['README.md', ...pages]) {
  const text = readFileSync(page, 'utf8');
  const place = (match) => `${page}:${text.slice(0, match.index).split('\n').length}`;
  for (const match of text.matchAll(/^```js\n(.*?)^```/gms)) samples.push([place(match), match[1]]);
  for (const match of text.matchAll(/\]\((?!https?:)([^)#\s]+)[^)\s]*\)/g)) {
    if (!existsSync(join(dirname(page), match[1]))) {
      failures.push(`${place(match)}: no file ${match[1]}`);
    }
  }
}

const count = samples.length;
async function runSamples() {
  while (samples.length > 0) {
    const [place, code] = samples.shift();
    await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', code]).catch(
      ({ stderr }) => failures.push(`${place}\n${stderr}`),
    );
  }
}
await Promise.all([runSamples(), runSamples()]);

for (const failure of failures) console.error(failure);
console.log(`${count} samples run; ${failures.length} samples or links are broken.`);
process.exitCode = failures.length > 0 ? 1 : 0;
