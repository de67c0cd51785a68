// Records what a release does: node test/released/record.js <its built checkout> <its version>
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { flagsOf, outcomeOf, toPlain } from './observe.js';

const [checkout, version] = process.argv.slice(2);
const { programs, commandLines, commandFiles } = await import(`./programs-${version}.js`);
const require = createRequire(resolve(checkout, 'package.json'));
const main = resolve(checkout, require('./package.json').bin['tfjs-ot']);
const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-'));
const entries = { tf: require('@tensorflow/tfjs'), ot: require('tfjs-ot'), folder };
for (const name of ['sweep', 'spaces', 'formats', 'node'])
  entries[name] = require(`tfjs-ot/${name}`);

const record = { programs: {}, flags: {}, calls: {} };
for (const name in programs) record.programs[name] = toPlain(await programs[name](entries));
for (const name in commandFiles) writeFileSync(join(folder, name), commandFiles[name]);
for (const line of commandLines) {
  const [command] = line.split(' ');
  record.flags[command] = flagsOf(main, command);
  record.calls[line] = outcomeOf(main, line, folder);
}
rmSync(folder, { recursive: true });
writeFileSync(`test/fixtures/release-${version}.json`, `${JSON.stringify(record)}\n`);
