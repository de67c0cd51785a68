import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import util from 'node:util';
import { UserError } from './errors.js';

const require = createRequire(import.meta.url);

/** Imports the first of these optional packages that is installed. */
async function load<Module>(packages: string[], install = packages.at(-1)): Promise<Module> {
  const isInstalled = (name: string): boolean =>
    require.resolve.paths(name)!.some((folder) => existsSync(join(folder, name)));
  const name = packages.find(isInstalled);
  if (!name)
    throw new UserError(`a package is missing. Beside tfjs-ot, run: npm install ${install}`);
  try {
    return await import(name);
  } catch (error) {
    throw new UserError(
      `${name} is installed but does not load: ${(error as Error).message.split('\n')[0]}`,
    );
  }
}

/** What each backend needs before tf.js can choose it. */
export const BACKENDS: Record<string, () => Promise<unknown>> = {
  cpu: async () => {},
  wasm: () => load(['@tensorflow/tfjs-backend-wasm']),
  tensorflow() {
    process.env.TF_CPP_MIN_LOG_LEVEL ??= '2';
    // tfjs-node 4.22 calls these two, which Node 23 removed.
    Object.assign(util, { isArray: Array.isArray, isNullOrUndefined: (x: unknown) => x == null });
    return load(['@tensorflow/tfjs-node-gpu', '@tensorflow/tfjs-node']);
  },
  async webgpu() {
    const install = 'webgpu @tensorflow/tfjs-backend-webgpu';
    const dawn = await load<{ globals: object; create(flags: string[]): unknown }>(
      ['webgpu'],
      install,
    );
    Object.assign(globalThis, dawn.globals);
    const value = { gpu: dawn.create([]), userAgent: 'node' };
    Object.defineProperty(globalThis, 'navigator', { value, configurable: true });
    await load(['@tensorflow/tfjs-backend-webgpu'], install);
  },
};

export async function startBackend(name: string): Promise<void> {
  const tf = await load<typeof import('@tensorflow/tfjs')>(['@tensorflow/tfjs']);
  // This silences the banner, and the stack that a failing backend prints.
  tf.enableProdMode();
  await BACKENDS[name]();
  if (!(await tf.setBackend(name).catch(() => false))) {
    throw new UserError(`the ${name} backend does not start on this machine. Use --backend cpu.`);
  }
}
