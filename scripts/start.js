// `npm start`: the command on the bundled tables.
import { spawnSync } from 'node:child_process';

const tables = ['data/tcga-acc/expression.tsv', 'data/tcga-acc/mirna.tsv'];
const out = 'results/tcga-acc';

/** With --json, returns what the command printed. */
function run(...args) {
  const isJson = args.includes('--json');
  const stdio = ['inherit', isJson ? 'pipe' : 'inherit', 'inherit'];
  const { status, stdout } = spawnSync(process.execPath, ['dist/esm/cli/main.js', ...args], {
    stdio,
  });
  if (status !== 0) process.exit(status ?? 1);
  return isJson && JSON.parse(stdout);
}

// Ctrl-C reaches the command too: wait while it saves its model.
process.on('SIGINT', () => {});

console.log('Adrenocortical carcinoma, from the TCGA Research Network (data/tcga-acc/README.md)');
const factorize = ['factorize', ...tables, '--log', '--out', out, '--force'];
console.log(`\n$ npx tfjs-ot ${factorize.join(' ')}\n`);
run(...factorize);

const compare = ['compare', ...tables, '--log', '--transpose'];
console.log(`\n$ npx tfjs-ot ${compare.join(' ')}\n`);
const energy = (...more) => run(...compare, ...more, '--json').distances[0][1].toPrecision(4);
console.log(
  `Anchor energy between the patients as seen through genes and through miRNA: ${energy()}\n` +
    `With --robust, which ignores the scale of each table: ${energy('--robust')}`,
);
console.log(`\nOpen the report: ${out}/report.html`);
