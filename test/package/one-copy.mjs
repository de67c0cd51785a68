// A process that both imports and requires the package must see one copy of it.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as imported from 'tfjs-ot';
import { FormatError } from 'tfjs-ot/formats';

const require = createRequire(import.meta.url);
const required = require('tfjs-ot');
const { fileHandler, readTable } = require('tfjs-ot/node');

assert.deepEqual(Object.keys(imported).sort(), Object.keys(required).sort());
assert.equal(require('tfjs-ot/formats').FormatError, FormatError);
await assert.rejects(readTable('package.json'), FormatError);

imported.setKernels('portable');
assert.equal(require('tfjs-ot/core').getKernels(), 'portable');
required.setKernels('auto');

for (const [saver, loader] of [
  [imported, required],
  [required, imported],
]) {
  const model = new saver.NMF({ rank: 1 });
  await model.fit([[1, 2, 3]], { epochs: 1 });
  await model.save(fileHandler('model'));
  assert.ok((await loader.loadModel(fileHandler('model'))) instanceof saver.NMF);
}
