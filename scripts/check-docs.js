// Builds the manual, which checks its links, then checks that every public function is documented,
// and runs each js sample of the pages and of the API reference.
import { spawnSync } from 'node:child_process';
import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { Comment, ReflectionKind } from 'typedoc';
import { buildManual, listPages } from './manual.js';

const SAMPLE = /^```js\n(.*?)^```/gms;
/** Inside the package, so that a sample can import it by name. */
const folder = mkdtempSync(resolve('.check-docs-'));
const samples = [];
const failures = [];

function readPage(page) {
  const text = readFileSync(page, 'utf8');
  for (const match of text.matchAll(SAMPLE)) {
    samples.push([`${page}:${text.slice(0, match.index).split('\n').length}`, match[1]]);
  }
}

function checkSignature(signature) {
  const { comment, parameters = [], type, kind } = signature;
  const isConstructor = kind === ReflectionKind.ConstructorSignature;
  // A constructor's example is that of its class, and a type guard cannot fail.
  const tags = [
    !isConstructor && type.name !== 'void' && '@returns',
    type.type !== 'predicate' && '@throws',
    !isConstructor && '@example',
  ].filter(Boolean);
  const missing = [
    ...tags.filter((tag) => !comment?.getTag(tag)),
    ...parameters.filter((parameter) => !parameter.comment).map(({ name }) => `@param ${name}`),
  ];
  if (missing.length > 0)
    failures.push(`${signature.getFriendlyFullName()} lacks ${missing.join(', ')}`);
}

function readReference(project) {
  const callable = ReflectionKind.FunctionOrMethod | ReflectionKind.Constructor;
  const own = project
    .getReflectionsByKind(callable)
    .filter(
      ({ inheritedFrom, parent }) => !inheritedFrom && !parent.kindOf(ReflectionKind.TypeLiteral),
    );
  const signatures = own.flatMap(({ signatures }) => signatures);
  signatures.forEach(checkSignature);
  for (const item of [...signatures, ...project.getReflectionsByKind(ReflectionKind.Class)]) {
    for (const { content } of item.comment?.getTags('@example') ?? []) {
      const blocks = [...Comment.combineDisplayParts(content).matchAll(SAMPLE)];
      if (blocks.length === 0)
        failures.push(`${item.getFriendlyFullName()}: its example is not a js block`);
      for (const [, code] of blocks) samples.push([item.getFriendlyFullName(), code]);
    }
  }
}

/** Each sample is a module of its own. They share a process, since loading tf.js takes a second. */
function runSamples() {
  const modules = samples.map(([place, code], k) => {
    writeFileSync(join(folder, `${k}.mjs`), code);
    return [place, `./${k}.mjs`];
  });
  const runner = `for (const [place, path] of ${JSON.stringify(modules)}) {
    await import(path).catch((error) => { console.error(place, error); process.exitCode = 1; });
  }`;
  writeFileSync(join(folder, 'run.mjs'), runner);
  symlinkSync(resolve('data'), join(folder, 'data'), 'junction');
  const { status, stderr } = spawnSync(process.execPath, ['run.mjs'], {
    cwd: folder,
    encoding: 'utf8',
  });
  if (status !== 0) failures.push(stderr);
}

const pages = listPages();
for (const name of readdirSync('docs').filter((name) => name.endsWith('.md'))) {
  if (!pages.includes(`docs/${name}`)) failures.push(`README.md does not list docs/${name}`);
}
['README.md', ...pages].forEach(readPage);

try {
  readReference(await buildManual(join(folder, 'manual')));
  runSamples();
} finally {
  rmSync(folder, { recursive: true });
}

for (const failure of failures) console.error(failure);
console.log(`${samples.length} samples run; ${failures.length} faults.`);
process.exitCode = failures.length > 0 ? 1 : 0;
