import * as tf from '@tensorflow/tfjs';

/** What draws for the current backend, or '' if that is neither WebGL nor WebGPU. */
export async function rendererName(): Promise<string> {
  if (tf.getBackend() === 'webgl') {
    const { gl } = (tf.backend() as tf.MathBackendWebGL).gpgpu;
    const names = gl.getExtension('WEBGL_debug_renderer_info');
    return gl.getParameter(names?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  }
  if (tf.getBackend() !== 'webgpu') return '';
  // tf.js asks for this adapter too, but keeps little of what it says.
  const adapter = await navigator.gpu.requestAdapter({ powerPreference: 'high-performance' });
  const { vendor, architecture, description } = Reflect.get(adapter ?? {}, 'info') ?? {};
  return [vendor, architecture, description].filter(Boolean).join(' ') || 'an unnamed adapter';
}

export function isSoftware(renderer: string): boolean {
  return /swiftshader|llvmpipe|lavapipe|softpipe|software|basic render|\bwarp\b/i.test(renderer);
}
