// Compiles the AssemblyScript kernels and inlines the module as a TypeScript string.
import { writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

let binary;
const { error } = await asc.main(
  'src/numeric/simd/index.ts --outFile kernels.wasm -O3 --enable simd --runtime stub --noAssert --use abort='.split(
    ' ',
  ),
  { stderr: process.stderr, writeFile: (_, contents) => void (binary = contents) },
);
if (error) throw error;

writeFileSync(
  'src/numeric/wasm.generated.ts',
  `export const WASM_BASE64: string = '${Buffer.from(binary).toString('base64')}';\n`,
);
