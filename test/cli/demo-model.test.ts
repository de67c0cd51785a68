// Downloads with signed logarithms, and broken ones. test/demo runs the page's own download.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { QMF } from 'tfjs-ot';
import { fileHandler } from 'tfjs-ot/node';
import { scratch } from '../support/scratch.js';
import { expectRefusal, run } from './run.js';

test("transform takes the demo's model, packed or not, and names a broken zip", async () => {
  const log = (row) => row.map((x) => Math.sign(x) * Math.log2(1 + Math.abs(x)));
  const model = new QMF({ rank: 1, loss: 'frobenius' });
  await model.fit([log([-7, -1, 3, 15]), log([1, 2, 4, 9])], { epochs: 5 });
  model.metadata = { features: ['up', 'down'], samples: [...'abcd'], log2: true };
  const folder = scratch({ 'new.csv': 'gene,s,t\ndown,2,5\nup,-3,4\n' });
  const saved = join(folder, 'qmf');
  await model.save(fileHandler(saved));
  const files = readdirSync(saved).map((name) => [
    name,
    new Uint8Array(readFileSync(join(saved, name))),
  ]);
  const zip = zipSync(Object.fromEntries(files));
  writeFileSync(join(folder, 'qmf.zip'), zip);
  writeFileSync(join(folder, 'cut.zip'), zip.subarray(0, 200));

  const expected = (await model.transform([log([-3, 4]), log([2, 5])])).transpose();
  for (const path of ['qmf.zip', 'qmf']) {
    expect(run(folder, `transform ${path} new.csv --json`).json.factors).toBeAllClose(
      expected,
      1e-4,
    );
  }
  expectRefusal(run(folder, 'transform cut.zip new.csv'), 1, 'cut.zip is truncated or damaged');
});
