import { describeWithChromium } from '../support/chromium.js';
import { usePage } from './browser.js';
import { declareConformance } from './suite.js';

describeWithChromium('webgpu', () => {
  const call = usePage('webgpu');
  const run = (request) => call('measure', request);
  declareConformance({ backend: 'webgpu', kernels: 'webgpu', onDevice: true, run });
});
