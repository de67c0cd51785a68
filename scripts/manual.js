// The manual and the API reference, as TypeDoc reads and renders them.
import { readFileSync } from 'node:fs';
import { Application, Converter, JSX } from 'typedoc';

const ENTRY_POINTS = ['src', 'src/sweep', 'src/spaces', 'src/formats', 'src/node'];

/** The pages, in the order of the README's table of them. */
export function listPages() {
  const rows = readFileSync('README.md', 'utf8').matchAll(/^\| \[.*?\]\((docs\/.*?\.md)\)/gm);
  return Array.from(rows, ([, path]) => path);
}

/** Else TypeDoc lists a page under the name of its file. */
function nameByHeading(_, page) {
  page.name = /^# (.*)/.exec(page.content[0].text)[1];
}

/** The manual is served from a folder beside the demos. */
function linkToDemos(context) {
  const link = JSX.createElement('a', { href: context.relativeURL('../index.html') }, 'Live demos');
  return JSX.createElement('nav', { class: 'tsd-navigation' }, link);
}

/** Writes the pages to `outdir`, and returns TypeDoc's model. A broken link is an error. */
export async function buildManual(outdir) {
  const app = await Application.bootstrapWithPlugins({
    name: 'tfjs-ot',
    entryPoints: ENTRY_POINTS.map((folder) => `${folder}/index.ts`),
    projectDocuments: listPages(),
    sortEntryPoints: false,
    navigation: { includeFolders: false },
    // Each page has its own heading.
    headings: { readme: false, document: false },
    groupOrder: ['Documents', 'Modules', 'Functions', 'Classes', 'Namespaces', '*'],
    customCss: 'scripts/manual.css',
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
  app.renderer.hooks.on('sidebar.begin', linkToDemos);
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
