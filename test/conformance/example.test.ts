import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { bundleScript } from '../support/bundle.js';
import { describeIfFound, hasOptionalPackage, OPTIONAL_PACKAGES } from '../support/optional.js';

/** Debian's Chromium brings a Vulkan driver that draws in software. */
const LIBRARIES = '/usr/lib/chromium';
const DRIVER = `${LIBRARIES}/vk_swiftshader_icd.json`;

describeIfFound(
  hasOptionalPackage('webgpu') && existsSync(DRIVER),
  'Run .ci/install-backends on Debian.',
  'WebGPU in Node',
  () => {
    test('the example trains on it, and says so', async () => {
      const example = new URL('../../examples/train-on-gpu.ts', import.meta.url);
      const options = { platform: 'node', format: 'esm', external: ['@tensorflow/*'] };
      const { status, stdout, stderr } = spawnSync(
        process.execPath,
        ['--input-type=module', '-', '4', '6', '12'],
        {
          input: await bundleScript(example, options),
          env: {
            ...OPTIONAL_PACKAGES,
            LD_LIBRARY_PATH: LIBRARIES,
            VK_ICD_FILENAMES: DRIVER,
            CUDA_VISIBLE_DEVICES: '',
          },
          encoding: 'utf8',
        },
      );
      if (status !== 0) throw new Error(stderr);
      expect(stdout).toMatch(/^Training on WebGPU \(.+\), with the webgpu kernels/);
      const losses = [...stdout.matchAll(/loss (\S+)/g)].map((match) => Number(match[1]));
      expect(losses).toHaveLength(4);
      expect(losses[3]).toBeLessThan(losses[0]);
    });
  },
);
