import { build } from 'esbuild';

/** The module at `path` and all it imports, as a script that sets the global `bundle`. */
export async function bundleForBrowser(path) {
  const { outputFiles } = await build({
    entryPoints: [path],
    bundle: true,
    globalName: 'bundle',
    alias: { 'tfjs-ot': './src/index.ts' },
    write: false,
    logLevel: 'error',
  });
  return outputFiles[0].text;
}

/** A new page that has run `script`. It is on localhost, since WebGPU needs a secure origin. */
export async function openScript(browser, script) {
  const page = await browser.newPage();
  await page.route('**/*', (route) => route.fulfill({ contentType: 'text/html', body: '<body>' }));
  await page.goto('http://localhost/');
  await page.addScriptTag({ content: script });
  return page;
}
