import { describeWithChromium } from '../support/chromium.js';
import { usePage } from './browser.js';
import { declareConformance } from './suite.js';
import { declareTraining } from './training.js';
import { declareLineShaders } from './webgpu-line.js';

describeWithChromium('webgpu, with the default limits', () => {
  const call = usePage('webgpu');
  const probe = (name, ...args) => call(`webgpu.${name}`, ...args);
  beforeAll(() => probe('useDefaultLimits'));

  const run = (request) => call('measure', request);
  declareConformance({ backend: 'webgpu', kernels: 'webgpu', onDevice: true, run });
  declareLineShaders(probe);
  declareTraining(call, { qmfStep: 40, batchNormalization: 100 });

  test('the device has those limits, and has turned down no work', async () =>
    expect(await probe('describeDevice')).toEqual({ bindingLimit: 2 ** 27, deviceErrors: [] }));
});
