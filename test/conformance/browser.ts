import { openBundle } from '../support/bundle.js';
import { launchChromium } from '../support/chromium.js';

/** Keeps a page on `backend` for a `describe`, and gives the function that evaluates code in it. */
export function usePage(backend, renderer) {
  let browser, page;
  beforeAll(async () => {
    browser = await launchChromium(renderer);
    page = await openBundle(browser, new URL('in-browser.ts', import.meta.url));
    await page.evaluate(`bundle.start('${backend}')`);
  });
  afterAll(() => browser?.close());
  return (name, ...args) => page.evaluate(`bundle.${name}(...${JSON.stringify(args)})`);
}
