// Runs the passes of ../../fused/ as fragment shaders.
import * as tf from '@tensorflow/tfjs-core';
import { launchRounds } from '../../fused/passes.js';
import type { Device, Grids, Pass, Program, Runner } from '../../fused/passes.js';
import { Launcher } from '../launcher.js';

const BASICS = `
  float select(float ifFalse, float ifTrue, bool condition) { return condition ? ifTrue : ifFalse; }
  bool isInfinity(float value) { return floatBitsToUint(value) == 0x7f800000u; }`;

function toGlsl(code: string): string {
  return code.replace(/\bu\.(?=\w)/g, 'u_').replace(/\bpack[A-Z]\w*\(/g, 'pack(');
}

function asUniforms(values: Record<string, number>): Record<string, number> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`u_${name}`, value]));
}

function runner(program: Program): Runner {
  const functions = Object.entries(program.functions).map(([name, code]) => [name, toGlsl(code)]);
  const launcher = new Launcher({
    ...program,
    integers: asUniforms(program.integers),
    floats: asUniforms(program.floats),
    prelude: BASICS + toGlsl(program.prelude),
    functions: Object.fromEntries(functions),
  });
  const grid = (grids: Grids, pass: Pass, skip?: string): tf.Tensor => {
    const { width, length, setup = '', term = '', combine, finish = 'return total;' } = pass;
    if (length === undefined) return launcher.grid(width, grids, toGlsl(finish));
    const code = { setup: toGlsl(setup), term: toGlsl(term), finish: toGlsl(finish) };
    return launcher.reduce(grids, { width, length, combine, skip, ...code });
  };
  return {
    grid,
    matrix: (shape, grids, expression) => launcher.matrix(shape, grids, toGlsl(expression)),
    repeat: (first, loop) =>
      launchRounds(first, loop, (grids, pass) => grid(grids, pass, toGlsl(loop.until))),
  };
}

export const webglDevice: Device = {
  runner,
  // Unpacked, as some of tf.js's own ops want it, a tensor has one entry to a texel.
  maxEntries: () => tf.env().getNumber('WEBGL_MAX_TEXTURE_SIZE') ** 2,
  stopsEarly: () => false,
  repeatedTerms: 256,
};
