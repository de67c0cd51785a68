// Compiles the AssemblyScript kernels and inlines the module as a TypeScript string.
import { writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

const flags =
  '-O3 --shrinkLevel 1 --converge --enable simd --runtime stub --noAssert --use abort= --outFile kernels.wasm';
// Warning 112 is about vectors crossing into JavaScript, and is raised although none does.
const quiet = ['--disableWarning', '112'];

let binary;
const { error } = await asc.main(['src/numeric/simd/index.ts', ...flags.split(' '), ...quiet], {
  stderr: process.stderr,
  writeFile: (_, contents) => void (binary = contents),
});
if (error) throw error;

// Hex is longer than base64, but keeps bytes aligned, and so gzips smaller.
writeFileSync(
  'src/numeric/wasm.generated.ts',
  `export const WASM_HEX: string = '${Buffer.from(binary).toString('hex')}';\n`,
);
