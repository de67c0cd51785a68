// Passes over a batch of problems, described once for WebGL and WebGPU.
//
// Their code is the part of GLSL that ../webgpu/dense/translate.ts turns into WGSL:
// - one variable to a declaration, always with a value, and no assignment to a parameter or a swizzle;
// - braces after every `if`, and `select(ifFalse, ifTrue, condition)` for `?:`;
// - `u.name` for a uniform, `name(k)` to read place k of the current problem in a tensor,
//   `packName(value)` to make a vec4 of a struct, `isFinite(value)` and `isInfinity(value)`.
import type * as tf from '@tensorflow/tfjs-core';
import type { Layout } from '../webgl/launcher.js';

/** A grid has a vec4 at each place of each problem. Only passes read it. */
export type Grids = Record<string, tf.Tensor>;

/** What all the passes over one batch share. Sizes are uniforms, so a new shape compiles nothing. */
export interface Program {
  count: number;
  integers: Record<string, number>;
  floats: Record<string, number>;
  /** Ordinary tensors, whose first axis is the problem, or is 1. Their other axes count as one. */
  matrices: Record<string, tf.Tensor>;
  layout: Layout;
  /** Constants, and functions that read no tensor. */
  prelude: string;
  /** Functions by name. One may read tensors, and call earlier ones. */
  functions: Record<string, string>;
}

/** For each place k under `width`, takes the terms i under `length` into a `vec4 total`. */
export interface Pass {
  width: number;
  /** By default there are no terms. */
  length?: number;
  /** Statements before the loop. */
  setup?: string;
  /** Statements that declare the i-th `vec4 term`. */
  term?: string;
  /** Statements that take `term` into `total`, and the vec4 to start from. By default, a sum. */
  combine?: { join: string; identity: string };
  /** Statements that return the place's vec4. By default it is `total`. */
  finish?: string;
}

/** Rounds of passes, each of which replaces the grid of its name. */
export interface Loop {
  passes: Record<string, Pass>;
  rounds: number;
  /** Once this holds for a problem, its terms are skipped, and further rounds must change nothing. */
  until: string;
}

export interface Runner {
  grid(grids: Grids, pass: Pass): tf.Tensor;
  /** An ordinary tensor of `expression`, in which k counts through the axes after the first. */
  matrix(shape: number[], grids: Grids, expression: string): tf.Tensor;
  /** The grids after the loop. Those that it replaces may be overwritten or disposed of. */
  repeat(grids: Grids, loop: Loop): Grids;
}

export interface Device {
  runner(program: Program): Runner;
  /** The most entries in one tensor. */
  maxEntries(): number;
  /** Whether a loop over n × m terms stops by itself, so that its spare rounds cost nothing. */
  stopsEarly(n: number, m: number): boolean;
  /** Up to this many terms, repeating a sum at every place is cheaper than a launch for it. */
  repeatedTerms: number;
}

/** A loop as one launch for each pass of each round. */
export function launchRounds(
  first: Grids,
  { passes, rounds }: Loop,
  launch: (grids: Grids, pass: Pass) => tf.Tensor,
): Grids {
  const grids = { ...first };
  for (let round = 0; round < rounds; round++) {
    for (const [name, pass] of Object.entries(passes)) {
      const next = launch(grids, pass);
      grids[name]?.dispose();
      grids[name] = next;
    }
  }
  return grids;
}
