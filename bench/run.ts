// npm run bench -- [--data FOLDER] [WORD...]   runs the cases whose file names hold any WORD.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { Skip } from './harness.js';
import type { Case, Row } from './harness.js';

const { values, positionals } = parseArgs({
  options: { data: { type: 'string' } },
  allowPositionals: true,
});

function format({ work, beside = '', ours, peer, unit = 'ms', note = '' }: Row): string {
  const round = (value: number): number =>
    Number.isInteger(value) ? value : Number(value.toPrecision(3));
  const comparison =
    peer === undefined ? ['', ''] : [`${round(peer)} ${unit}`, `${round(peer / ours)}×`];
  return `| ${[work, beside, `${round(ours)} ${unit}`, ...comparison, note].join(' | ')} |`;
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
for (const file of readdirSync(new URL('cases', import.meta.url)).sort()) {
  if (positionals.length > 0 && !positionals.some((word) => file.includes(word))) continue;
  console.log(`\n## ${file.replace('.ts', '')}\n`);
  console.log('| work | beside | ours | peer | peer ÷ ours | notes |');
  console.log('| --- | --- | --: | --: | --: | --- |');
  const run: Case = (await import(`./cases/${file}`)).default;
  try {
    for await (const row of run(values)) console.log(format(row));
  } catch (error) {
    if (!(error instanceof Skip)) throw error;
    console.log(`\nSkipped. ${error.message}`);
  }
}
