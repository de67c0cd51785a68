// How many shaders each job launches, the tf.js ops around it included. Counts carry over from a
// software renderer to a GPU.
import type { Browser } from 'playwright-core';
import { openBundle } from '../../test/support/bundle.js';
import { findChromium, launchChromium, NO_CHROMIUM } from '../../test/support/chromium.js';
import { Skip } from '../harness.js';
import type { Row } from '../harness.js';

const dense = (output: string): string =>
  `bundle.launches({ kind: 'plane', shape: [1, 256, 256] }, '${output}', { epsilon: 1 })`;

/** For each file of probes in test/conformance: the jobs, and the code that counts their launches. */
const jobsOn = (backend: string): Record<string, Record<string, string>> => ({
  'in-browser.ts': {
    'softRank of [64, 512], 16 targets, with its gradient':
      backend === 'webgl'
        ? "bundle.webglLine.cost({ pass: 'rank', shape: [64, 512] }).launches"
        : 'bundle.webgpu.countLaunches().softRank',
    [`exact softQuantile of [32, 64]${backend === 'webgl' ? '' : ', with its gradient'}`]:
      backend === 'webgl'
        ? "bundle.webglLine.cost({ pass: 'quantile', shape: [32, 64] }).launches"
        : 'bundle.webgpu.countLaunches().softQuantile',
    'a QMF step, 64 × 256': 'bundle.training.qmfStep()',
    'quantileBatchNormalization of [64, 32], with its gradient':
      'bundle.training.batchNormalization([64]).then(([pass]) => pass.launches)',
  },
  'dense-probes.ts': {
    'sinkhorn, 256 × 256, ε given': `${dense('value')}.then((count) => count.forward)`,
    'the same with the gradient of value': `${dense('value')}.then((count) => count.withGradient)`,
    'the same with the gradient of plan': `${dense('plan')}.then((count) => count.withGradient)`,
  },
});

async function* countOn(browser: Browser, backend: string): AsyncIterable<Row> {
  for (const [probes, jobs] of Object.entries(jobsOn(backend))) {
    const url = new URL(`../../test/conformance/${probes}`, import.meta.url);
    const page = await openBundle(browser, url);
    await page.evaluate(`bundle.start('${backend}')`);
    for (const [work, code] of Object.entries(jobs)) {
      yield { work, ours: await page.evaluate(code), unit: 'launches', note: backend };
    }
    await page.close();
  }
}

export default async function* (): AsyncIterable<Row> {
  if (!findChromium()) throw new Skip(NO_CHROMIUM);
  const browser = await launchChromium();
  try {
    for (const backend of ['webgl', 'webgpu']) yield* countOn(browser, backend);
  } finally {
    await browser.close();
  }
}
