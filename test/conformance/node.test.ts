import { spawnSync } from 'node:child_process';
import { bundleScript } from '../support/bundle.js';
import { describeIfFound, OPTIONAL_PACKAGES, hasOptionalPackage } from '../support/optional.js';
import { declareConformance } from './suite.js';

function declareInNode(setup, kernels) {
  const run = async (request) => {
    const options = {
      platform: 'node',
      external: ['@tensorflow/*'],
      supported: { 'dynamic-import': false },
    };
    const script = await bundleScript(new URL('in-node.ts', import.meta.url), options);
    const { status, stderr, output } = spawnSync(process.execPath, {
      input: `${script}\nbundle.run(...${JSON.stringify([{ ...setup, output: 3 }, request])});`,
      env: OPTIONAL_PACKAGES,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
      encoding: 'utf8',
      maxBuffer: 2 ** 26,
    });
    if (status !== 0) throw new Error(stderr.slice(-2000));
    return JSON.parse(output[3]);
  };
  declareConformance({ backend: setup.backend, kernels, onDevice: setup.asGpuBuild, run });
}

describe('cpu', () => declareInNode({ backend: 'cpu' }, 'host'));
describe('wasm', () => declareInNode({ backend: 'wasm' }, 'host'));
describe('wasm, told to be portable', () =>
  declareInNode({ backend: 'wasm', choice: 'portable' }, 'portable'));

describeIfFound(
  hasOptionalPackage('@tensorflow/tfjs-node'),
  'Run .ci/install-backends, or npm install --no-save @tensorflow/tfjs-node.',
  'the tensorflow backend',
  () => {
    describe('as its CPU build', () => declareInNode({ backend: 'tensorflow' }, 'host'));
    describe('as its GPU build', () =>
      declareInNode({ backend: 'tensorflow', asGpuBuild: true }, 'portable'));
  },
);
