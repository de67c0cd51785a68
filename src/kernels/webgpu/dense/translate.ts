// Turns the code of ../../fused/passes.ts into WGSL, with what it needs to read its tensors.
import type * as tf from '@tensorflow/tfjs-core';
import type { Grids, Program } from '../../fused/passes.js';
import { resolveCalls } from '../../webgl/launcher.js';

const BASICS = `
  alias float = f32;
  alias int = i32;
  var<private> s: i32;
  // Fast-math compilers may drop a comparison that only a NaN would fail.
  fn isFinite(value: f32) -> bool { return (bitcast<u32>(value) & 0x7f800000u) != 0x7f800000u; }
  fn isInfinity(value: f32) -> bool { return bitcast<u32>(value) == 0x7f800000u; }`;

export interface Shader {
  source: string;
  /** The tensors that the code reads, each under the name `nameData`. */
  buffers: Record<string, tf.Tensor>;
  /** The uniforms, with the size of one problem in each of those tensors. */
  integers: Record<string, number>;
}

/** A grid is a tensor of [problems, places, 4]. WGSL in `code` passes through unchanged. */
export function translate(program: Program, grids: Grids, code: string): Shader {
  const { structs, gridTypes } = program.layout;
  const { called, source: functions } = resolveCalls(code, program.functions);
  const read = Object.entries({ ...program.matrices, ...grids }).filter(([name]) =>
    called.has(name),
  );
  const readers = read.map(([name]) =>
    name in grids ? gridReader(name, gridTypes[name]) : matrixReader(name),
  );
  const own = toWgsl([program.prelude, functions, code].join('\n'), Object.keys(structs));
  // A tensor with one entry on its first axis serves every problem.
  const sizes = read.map(([name, { size, shape }]) => [
    `${name}Size`,
    shape[0] > 1 ? size / shape[0] : 0,
  ]);
  return {
    source: [BASICS, ...Object.entries(structs).map(declareStruct), ...readers, own].join('\n'),
    buffers: Object.fromEntries(read.map(([name, tensor]) => [`${name}Data`, tensor])),
    integers: { ...program.integers, ...Object.fromEntries(sizes) },
  };
}

/** Only declarations differ: the type comes after the name. */
function toWgsl(glsl: string, structs: string[]): string {
  const typed = `\\b(${['float', 'int', 'bool', 'vec4f', ...structs].join('|')}) (\\w+)`;
  const typeLast = (parameters: string): string =>
    parameters.replace(new RegExp(typed, 'g'), '$2: $1');
  return glsl
    .replace(/\/\/.*/g, '')
    .replace(/\bvec4\b/g, 'vec4f')
    .replace(
      new RegExp(`${typed}\\(([^)]*)\\) \\{`, 'g'),
      (_, type, name, parameters) => `fn ${name}(${typeLast(parameters)}) -> ${type} {`,
    )
    .replace(new RegExp(`const ${typed} =`, 'g'), 'const $2: $1 =')
    .replace(new RegExp(`${typed} =`, 'g'), 'var $2: $1 =');
}

function declareStruct([name, fields]: [string, string[]]): string {
  const values = [0, 1, 2, 3].map((k) => (k < fields.length ? `value.${fields[k]}` : '0'));
  return `
    struct ${name} { ${fields.map((field) => `${field}: f32`)} }
    fn as${name}(four: vec4f) -> ${name} { return ${name}(${fields.map((_, k) => `four[${k}]`)}); }
    fn pack${name}(value: ${name}) -> vec4f { return vec4f(${values}); }`;
}

function matrixReader(name: string): string {
  return `fn ${name}(k: i32) -> f32 { return ${name}Data[s * u.${name}Size + k]; }`;
}

function gridReader(name: string, struct?: string): string {
  const four = `vec4f(${[0, 1, 2, 3].map((channel) => `${name}Data[at + ${channel}]`)})`;
  return `
    fn ${name}(k: i32) -> ${struct ?? 'vec4f'} {
      let at = s * u.${name}Size + 4 * k;
      return ${struct ? `as${struct}(${four})` : four};
    }`;
}
