import { resolve } from 'node:path';
import { buildSite } from '../../examples/demo/build.js';
import { serveFolder } from '../../examples/demo/serve.js';
import { launchChromium } from '../support/chromium.js';
import { scratch } from '../support/scratch.js';

/** As everywhere in the tests, the public names stand for the source. */
const ALIAS = {
  'tfjs-ot': resolve('src/index.ts'),
  'tfjs-ot/sweep': resolve('src/sweep/index.ts'),
  'tfjs-ot/formats': resolve('src/formats/index.ts'),
};

/**
 * Serves the site from a subfolder, as a shared host would. Every test fails on a console error,
 * an uncaught exception, a failure shown on the page, or a request that leaves the folder.
 */
export function useSite() {
  let server, browser, page;
  const faults = [];

  beforeAll(async () => {
    const root = scratch();
    await buildSite(`${root}/demo`, ALIAS);
    [server, browser] = await Promise.all([serveFolder(root), launchChromium()]);
  });
  afterEach(async () => {
    expect(faults.splice(0)).toEqual([]);
    expect(await page.textContent('#failure')).toBe('');
  });
  afterAll(() => Promise.all([browser?.close(), server?.close()]));

  /** Closes the last page, and opens another. `prepare` gets it before it loads. */
  return async function open(path, prepare = () => {}) {
    await page?.close();
    const base = `${server.url}demo/`;
    page = await browser.newPage({
      viewport: { width: 1100, height: 900 },
      reducedMotion: 'reduce',
    });
    page.setDefaultTimeout(100_000);
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('request', (request) => {
      if (/^http/.test(request.url()) && !request.url().startsWith(base))
        faults.push(request.url());
    });
    await prepare(page);
    await page.goto(base + path);
    return page;
  };
}

/** Waits until the element's text matches, and returns it. Gives up if the page shows a failure. */
export async function waitForText(page, selector, pattern) {
  const found = page.locator(selector).filter({ hasText: pattern });
  await found.or(page.locator('#failure:not(:empty)')).first().waitFor({ state: 'attached' });
  expect(await page.textContent('#failure')).toBe('');
  return found.first().textContent();
}

/** The numbers written in the matching elements, once the page has drawn what it holds. */
export async function numbers(page, selector) {
  await page.evaluate(() => new Promise(requestAnimationFrame));
  const texts = await page.locator(selector).allTextContents();
  return texts.map((text) => Number(text.replace('−', '-')));
}

export const activeBackend = (page) => page.getAttribute('#backend', 'data-active');

/** Drops files, given as their texts or arrays of bytes by name, on a part of the page. */
export async function drop(page, files, selector = 'main') {
  const dataTransfer = await page.evaluateHandle((files) => {
    const transfer = new DataTransfer();
    for (const [name, content] of Object.entries(files)) {
      const part = Array.isArray(content) ? Uint8Array.from(content) : content;
      transfer.items.add(new File([part], name));
    }
    return transfer;
  }, files);
  await page.dispatchEvent(selector, 'drop', { dataTransfer });
}

/** How far the page spills sideways on a narrow phone, in pixels. */
export async function phoneOverflow(page) {
  await page.setViewportSize({ width: 340, height: 700 });
  return page.evaluate(async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    return document.documentElement.scrollWidth - innerWidth;
  });
}
