// Compiles each AssemblyScript module, and inlines it in a TypeScript file.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';

const SOURCES = 'src/numeric/simd';
/** TypeScript that is compiled to WebAssembly as well. */
const SHARED = ['src/numeric/line/solver', 'src/numeric/laplacian.ts', 'src/numeric/sort.ts'];
/** Each of these takes the place of the shared file of the same name. */
const TWINS = readdirSync(join(SOURCES, 'twins'));
/** The modules share a memory, and its first page holds the static data of them all. */
const STATIC_BYTES = 65536;
const FLAGS = [
  ...[
    '-O3',
    '--enable',
    'simd',
    '--runtime',
    'stub',
    '--noAssert',
    '--uncheckedBehavior',
    'always',
    '--use',
    'abort=',
  ],
  ...['--importMemory', '--noExportMemory', '--initialMemory', '1', '--outFile', 'module.wasm'],
  // Warning 112 is about vectors crossing into JavaScript, and is raised although none does.
  ...['--disableWarning', '112'],
];

/** Changes with any source, or with this script. */
function hashOfSources() {
  const hash = createHash('sha256').update(readFileSync(new URL(import.meta.url)));
  const filesIn = (path) =>
    path.endsWith('.ts')
      ? path
      : readdirSync(path, { recursive: true }).map((file) => join(path, file));
  for (const file of [SOURCES, ...SHARED].flatMap(filesIn).sort()) {
    if (file.endsWith('.ts')) hash.update(file).update(readFileSync(file));
  }
  return hash.digest('hex');
}

/**
 * Shared TypeScript as AssemblyScript, which takes neither `import type` nor an extension in a path.
 * Its typed arrays become static ones, whose entries are one load nearer.
 */
function readSource(path) {
  if (!existsSync(path)) return null;
  if (!path.startsWith(SOURCES) && TWINS.includes(basename(path))) {
    const twin = relative(dirname(path), join(SOURCES, 'twins', basename(path, '.ts')));
    return `export * from './${twin.replaceAll(sep, '/')}';`;
  }
  return readFileSync(path, 'utf8')
    .replaceAll('import type ', 'import ')
    .replaceAll(".js';", "';")
    .replaceAll('Float64Array', 'StaticArray<f64>')
    .replaceAll('Int32Array', 'StaticArray<i32>')
    .replaceAll('Uint32Array', 'StaticArray<u32>');
}

async function compile(path, memoryBase) {
  const { default: asc } = await import('assemblyscript/asc');
  let binary;
  const { error } = await asc.main([path, ...FLAGS, '--memoryBase', String(memoryBase)], {
    stderr: process.stderr,
    readFile: readSource,
    writeFile: (_, contents) => void (binary = contents),
  });
  if (error) throw error;
  return Buffer.from(binary);
}

/** Does nothing if the sources have not changed. */
export async function buildSimd() {
  const stamp = `// Compiled from ${SOURCES}, whose hash is ${hashOfSources()}.`;
  const modules = readdirSync(join(SOURCES, 'modules')).sort();
  const share = 1024 * Math.floor(STATIC_BYTES / 1024 / modules.length);
  for (const [index, file] of modules.entries()) {
    const name = basename(file, '.ts');
    const output = `src/numeric/wasm/${name}.generated.ts`;
    if (existsSync(output) && readFileSync(output, 'utf8').startsWith(stamp)) continue;
    const binary = await compile(join(SOURCES, 'modules', file), index * share);
    const declaration = `export const ${name.toUpperCase().replaceAll('-', '_')}_MODULE: { base64: string }`;
    writeFileSync(
      output,
      `${stamp}\n${declaration} = { base64: '${binary.toString('base64')}' };\n`,
    );
  }
}
