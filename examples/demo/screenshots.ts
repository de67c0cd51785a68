// Retakes the README's picture and the landing page's four: npx tsx examples/demo/screenshots.ts
import { fileURLToPath } from 'node:url';
import type { Page } from 'playwright-core';
import { launchChromium } from '../../test/support/chromium.js';
import { buildSite } from './build.js';
import { serveFolder } from './serve.js';

const local = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

await buildSite(local('dist'));
const server = await serveFolder(local('dist'));
const browser = await launchChromium();

async function open(demo: string, width: number, ready: string): Promise<Page> {
  const page = await browser.newPage({ viewport: { width, height: 1500 }, deviceScaleFactor: 1.5 });
  page.setDefaultTimeout(300_000);
  await page.goto(`${server.url}${demo}.html?backend=wasm`);
  await page.waitForSelector(ready);
  return page;
}

/** Saves the box around all that `selector` matches. */
async function save(page: Page, selector: string, margin: number, path: string): Promise<void> {
  await page.waitForTimeout(1000);
  const boxes = await page.$$eval(selector, (all) =>
    all.map((one) => one.getBoundingClientRect().toJSON() as DOMRect),
  );
  const x = Math.min(...boxes.map(({ left }) => left)) - margin;
  const y = Math.min(...boxes.map(({ top }) => top)) - margin;
  const width = Math.max(...boxes.map(({ right }) => right)) + margin - x;
  const height = Math.max(...boxes.map(({ bottom }) => bottom)) + margin - y;
  await page.screenshot({ path: local(path), clip: { x, y, width, height }, fullPage: true });
}

try {
  const sorting = await open('sorting', 1280, '#plan svg');
  await sorting.locator('#epsilon').fill('30');
  await sorting.locator('#epsilon').blur();
  await save(sorting, '.pinned, .grid.four', 12, '../../docs/images/demo.png');
  await sorting.setViewportSize({ width: 820, height: 1500 });
  await save(sorting, '#response', 6, 'home/sorting.jpg');

  const factorization = await open('factorization', 920, '#QMF .epoch:text-matches("^[4-9].$")');
  await factorization.click('#toggle');
  await save(
    factorization,
    ':is(#data, #reconstruction) > svg:first-child',
    4,
    'home/factorization.jpg',
  );

  const shapes = await open('shapes', 560, '#plain-matrix svg');
  await shapes.addStyleTag({
    content:
      '#gallery { grid-template-columns: repeat(6, 1fr) } #gallery :nth-child(n + 19) { display: none }',
  });
  await save(shapes, '#gallery', 4, 'home/shapes.jpg');

  const colors = await open('colors', 560, '#moved-palette svg');
  await save(colors, '#comparison', 0, 'home/colors.jpg');
} finally {
  await browser.close();
  await server.close();
}
