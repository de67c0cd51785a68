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

/** WebGL and WebGPU on SwiftShader. With only the first flag, WebGPU silently reads zeros. */
const SOFTWARE_GPU = [
  '--enable-unsafe-webgpu',
  // SwiftShader takes seconds to compile its own way of clearing shared memory.
  '--disable-dawn-features=use_vulkan_zero_initialize_workgroup_memory_extension',
  '--enable-features=Vulkan',
  '--use-vulkan=swiftshader',
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
];

/**
 * Headless, and drawing in software, so that every machine gives the same results. tf.js takes a
 * software WebGL only once its SOFTWARE_WEBGL_ENABLED flag is set.
 */
export function launchChromium() {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(NO_CHROMIUM);
  return chromium.launch({ executablePath, args: [...QUIET, ...SOFTWARE_GPU] });
}

/** `describe`, for tests that launch Chromium. */
export function describeWithChromium(title, declareTests) {
  describeIfFound(findChromium(), NO_CHROMIUM, title, declareTests);
}
