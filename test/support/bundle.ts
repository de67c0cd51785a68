import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** The module at `url` and what it imports, as a script that sets the variable `bundle`. */
export async function bundleScript(url, options = {}) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(url)],
    bundle: true,
    format: 'iife',
    globalName: 'bundle',
    alias: { 'tfjs-ot': fileURLToPath(new URL('../../src/index.ts', import.meta.url)) },
    write: false,
    logLevel: 'error',
    ...options,
  });
  return outputFiles[0].text;
}

/** A new page with `bundle` set. It is on localhost, since WebGPU needs a secure origin. */
export async function openBundle(browser, url) {
  const page = await browser.newPage();
  await page.route('**/*', (route) => route.fulfill({ contentType: 'text/html', body: '<body>' }));
  await page.goto('http://localhost/');
  await page.addScriptTag({ content: await bundleScript(url) });
  return page;
}
