import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { describeIfFound } from './optional.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];

export const NO_CHROMIUM =
  'Chromium was not found. Install it (apt-get install chromium), or set CHROMIUM to its path.';

/** The browser that the CHROMIUM variable names, or else the first on the PATH. */
export function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  return (process.env.CHROMIUM ? [process.env.CHROMIUM] : onPath).find((path) => existsSync(path));
}

const QUIET = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

const RENDERERS = {
  // WebGL and WebGPU. With only the first flag, WebGPU silently reads zeros.
  swiftshader: {
    args: [
      '--enable-unsafe-webgpu',
      // SwiftShader takes seconds to compile its own way of clearing shared memory.
      '--disable-dawn-features=use_vulkan_zero_initialize_workgroup_memory_extension',
      '--enable-features=Vulkan',
      '--use-vulkan=swiftshader',
      '--use-angle=swiftshader',
      '--enable-unsafe-swiftshader',
    ],
  },
  // WebGL on llvmpipe, with no display. LLVM's optimiser would take longer than the tests.
  mesa: {
    args: ['--use-gl=angle', '--use-angle=gl-egl', '--ignore-gpu-blocklist', '--enable-gpu'],
    env: { EGL_PLATFORM: 'surfaceless', LIBGL_ALWAYS_SOFTWARE: '1', GALLIVM_PERF: 'nopt' },
  },
};

/**
 * Headless, and drawing in software, so that every machine gives the same results. tf.js takes a
 * software WebGL only once its SOFTWARE_WEBGL_ENABLED flag is set.
 */
export function launchChromium(renderer = 'swiftshader') {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(NO_CHROMIUM);
  const { args, env } = RENDERERS[renderer];
  return chromium.launch({
    executablePath,
    args: [...QUIET, ...args],
    env: { ...process.env, ...env },
  });
}

/** `describe`, for tests that launch Chromium. */
export function describeWithChromium(title, declareTests) {
  describeIfFound(findChromium(), NO_CHROMIUM, title, declareTests);
}

/** The same, for those that launch it on Mesa. */
export function describeWithMesa(title, declareTests) {
  const libraries = spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).stdout ?? '';
  const advice = 'Chromium or Mesa was not found. On Debian, run .ci/install-backends.';
  describeIfFound(findChromium() && libraries.includes('libEGL_mesa'), advice, title, declareTests);
}
