import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

/** The files that each source file imports, for values or for types, at once or on demand. */
function readImports(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.ts'));
  return new Map(
    files.map((file) => {
      const { importedFiles } = ts.preProcessFile(readFileSync(join(folder, file), 'utf8'));
      const targets = importedFiles
        .filter(({ fileName }) => fileName.startsWith('.'))
        .map(({ fileName }) => join(dirname(file), `${fileName.replace(/\.js$/, '')}.ts`));
      return [file, targets];
    }),
  );
}

function findCircles(imports) {
  const circles = [];
  const seen = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    if (seen.has(file)) return;
    seen.add(file);
    for (const target of imports.get(file) ?? []) visit(target, [...path, file]);
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

test('no file of src imports itself, directly or through others', () => {
  const imports = readImports('src');
  expect(imports.get('index.ts').length).toBeGreaterThan(0);
  expect(findCircles(imports)).toEqual([]);
});
