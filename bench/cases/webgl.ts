// The browser benchmark of ../browser/, in headless Chromium, which draws in software.
import { openBundle } from '../../test/support/bundle.js';
import { findChromium, launchChromium, NO_CHROMIUM } from '../../test/support/chromium.js';
import type { Measurement } from '../browser/measure.js';
import { Skip } from '../harness.js';
import type { Row } from '../harness.js';

function* compare(ours: Measurement, peer: Measurement, renderer: string): Iterable<Row> {
  const beside = peer.method;
  const note = `${renderer}; errors ${ours.error.toExponential(0)} : ${peer.error.toExponential(0)}`;
  yield { work: `shaders, ${ours.work}`, beside, ours: ours.ms, peer: peer.ms, note };
  yield {
    work: 'the same, launches',
    beside,
    ours: ours.launches,
    peer: peer.launches,
    unit: 'launches',
  };
  yield {
    work: 'the same, peak memory',
    beside,
    ours: ours.megabytes,
    peer: peer.megabytes,
    unit: 'MB',
  };
}

export default async function* (): AsyncIterable<Row> {
  if (!findChromium()) throw new Skip(NO_CHROMIUM);
  const browser = await launchChromium();
  try {
    const page = await openBundle(browser, new URL('../browser/measure.ts', import.meta.url));
    const renderer: string = await page.evaluate("bundle.start('webgl')");
    for (const m of (await page.evaluate('bundle.TARGET_COUNTS')) as number[]) {
      const [shaders, portable, unrolled]: Measurement[] = await page.evaluate(
        `bundle.measure(${m})`,
      );
      yield* compare(shaders, unrolled, renderer);
      yield* compare(shaders, portable, renderer);
    }
  } finally {
    await browser.close();
  }
}
