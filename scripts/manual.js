// The manual and the API reference, as TypeDoc reads and renders them.
import { readFileSync } from 'node:fs';
import { Application, Converter } from 'typedoc';

const ENTRY_POINTS = ['src', 'src/sweep', 'src/spaces', 'src/formats', 'src/node'];

/** The pages, in the order of the README's table of them. */
export function listPages() {
  const rows = readFileSync('README.md', 'utf8').matchAll(/^\| \[.*?\]\((docs\/.*?\.md)\)/gm);
  return Array.from(rows, ([, path]) => path);
}

/** A page is named by its first heading, which TypeDoc would otherwise show under the file's name. */
function nameByHeading(_, page) {
  const [first] = page.content;
  const [heading, title] = /^# (.*)\n/.exec(first.text);
  page.name = title;
  first.text = first.text.slice(heading.length);
}

/** Writes the pages to `outdir`, and returns TypeDoc's model. A broken link is an error. */
export async function buildManual(outdir) {
  const app = await Application.bootstrapWithPlugins({
    name: 'tfjs-ot',
    entryPoints: ENTRY_POINTS.map((folder) => `${folder}/index.ts`),
    projectDocuments: listPages(),
    sortEntryPoints: false,
    navigationLinks: { Demos: '../index.html' },
    // Types that are not exported are written out where they are used, by their `@inline` tags.
    validation: { notExported: false },
    excludeExternals: true,
    excludeProtected: true,
    disableSources: true,
    // `npm run typecheck` does this.
    skipErrorChecking: true,
    logLevel: 'Warn',
  });
  app.converter.on(Converter.EVENT_CREATE_DOCUMENT, nameByHeading);
  const project = await app.convert();
  if (project) {
    app.validate(project);
    await app.generateDocs(project, outdir);
  }
  if (app.logger.hasErrors() || app.logger.hasWarnings()) {
    throw new Error('The manual has the faults listed above.');
  }
  return project;
}
