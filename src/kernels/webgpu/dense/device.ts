// Runs the passes of ../../fused/ as compute shaders. A small problem goes through many rounds of a
// loop inside one workgroup. A large one is spread over the device, with a dispatch for each pass.
import type * as tf from '@tensorflow/tfjs-core';
import { launchRounds } from '../../fused/passes.js';
import type { Device, Grids, Loop, Pass, Program, Runner } from '../../fused/passes.js';
import { allocate, launch, maxEntries } from '../launcher.js';
import { translate } from './translate.js';

const THREADS = 256;
/** A pass is small if one workgroup can do it with this many terms for each thread. */
const SMALL_PASS = 1024;
/** The terms that one thread takes in a dispatch of a loop, which spares the GPU's watchdog. */
const TERMS_PER_DISPATCH = 2 ** 15;
/** A thread adds this many terms at a time, which limits rounding and the turns of its loops. */
const CHUNK = 1024;
/** A sum is shared among threads until each has about this many terms. */
const TERMS_PER_LANE = 64;

const SUM = { join: 'total += term;', identity: 'vec4(0)' };

/** The functions of a pass. `sum` takes every `stride`-th term, from `start`. */
function declarePass(name: string, pass: Pass): string {
  const { setup = '', term = 'vec4 term = vec4(0);', finish = 'return total;' } = pass;
  const { join, identity } = pass.combine ?? SUM;
  return `
    vec4 ${name}Join(vec4 before, vec4 term) {
      vec4 total = before;
      ${join}
      return total;
    }
    vec4 ${name}Sum(int k, int start, int stride, int end) {
      vec4 whole = ${identity};
      ${setup}
      for (int first = start; first < end; first += ${CHUNK} * stride) {
        vec4 chunk = ${identity};
        for (int i = first; i < min(end, first + ${CHUNK} * stride); i += stride) {
          ${term}
          chunk = ${name}Join(chunk, term);
        }
        whole = ${name}Join(whole, chunk);
      }
      return whole;
    }
    vec4 ${name}Finish(int k, vec4 total) { ${finish} }`;
}

const store = (buffer: string, at: string, value: string): string => `{
  let four = ${value};
  for (var channel = 0; channel < 4; channel++) { ${buffer}[4 * (${at}) + channel] = four[channel]; }
}`;

const termsPerThread = ({ width, length = 1 }: Pass): number => Math.ceil(width / THREADS) * length;

class WebGpuRunner implements Runner {
  constructor(private readonly program: Program) {}

  /** Each place has `lanes` threads, which share its terms. */
  grid(grids: Grids, pass: Pass, skip = 'false'): tf.Tensor {
    const { width, length = 0 } = pass;
    const places = this.program.count * width;
    const wantedLanes = 2 ** Math.ceil(Math.log2(Math.max(1, length / TERMS_PER_LANE)));
    const lanes = Math.min(THREADS, wantedLanes);
    const result = allocate([this.program.count, width, 4]);
    const code = `
      ${declarePass('own', pass)}
      var<workgroup> parts: array<vec4, THREADS>;
      fn main(group: i32, thread: i32) {
        let together = THREADS / u.lanes;
        let lane = thread / together;
        let place = group * together + thread % together;
        let k = place % u.width;
        s = min(place, u.places - 1) / u.width;
        var total = ownSum(k, lane, u.lanes, select(u.terms, 0, ${skip}));
        if (u.lanes > 1) {
          parts[thread] = total;
          workgroupBarrier();
        }
        if (lane > 0 || place >= u.places) { return; }
        for (var other = 1; other < u.lanes; other++) {
          total = ownJoin(total, parts[thread + other * together]);
        }
        ${store('result', 'place', 'ownFinish(k, total)')}
      }`;
    const groups = Math.ceil((places * lanes) / THREADS);
    this.dispatch(code, grids, groups, { result }, { width, places, lanes, terms: length });
    return result;
  }

  matrix(shape: number[], grids: Grids, expression: string): tf.Tensor {
    const result = allocate(shape);
    const code = `
      fn main(group: i32, thread: i32) {
        let place = group * THREADS + thread;
        if (place >= u.places) { return; }
        s = place / u.width;
        let k = place % u.width;
        result[place] = ${expression};
      }`;
    const sizes = { places: result.size, width: result.size / shape[0] };
    this.dispatch(code, grids, Math.ceil(result.size / THREADS), { result }, sizes);
    return result;
  }

  repeat(grids: Grids, loop: Loop): Grids {
    return Object.values(loop.passes).every((pass) => termsPerThread(pass) <= SMALL_PASS)
      ? this.repeatInWorkgroups(grids, loop)
      : launchRounds(grids, loop, (current, pass) => this.grid(current, pass, loop.until));
  }

  /** A pass may read the grid that it replaces, so its results wait in `spare` until all are in. */
  private repeatInWorkgroups(first: Grids, { passes, rounds, until }: Loop): Grids {
    const { count } = this.program;
    const grids = { ...first };
    const writes: Grids = {};
    const sizes: Record<string, number> = {};
    for (const [name, { width, length = 0 }] of Object.entries(passes)) {
      writes[`${name}Data`] = grids[name] ??= allocate([count, width, 4]);
      sizes[`${name}Width`] = width;
      sizes[`${name}Terms`] = length;
    }
    sizes.widest = Math.max(...Object.values(passes).map(({ width }) => width));
    writes.spare = allocate([count, sizes.widest, 4]);
    const steps = Object.keys(passes).map(
      (name) => `
        for (var k = thread; k < u.${name}Width; k += THREADS) {
          let total = ${name}Sum(k, 0, 1, u.${name}Terms);
          ${store('spare', 's * u.widest + k', `${name}Finish(k, total)`)}
        }
        storageBarrier();
        for (var k = thread; k < 4 * u.${name}Width; k += THREADS) {
          ${name}Data[4 * s * u.${name}Width + k] = spare[4 * s * u.widest + k];
        }
        storageBarrier();`,
    );
    const code = `
      ${Object.entries(passes)
        .map(([name, pass]) => declarePass(name, pass))
        .join('')}
      var<workgroup> hasEnded: i32;
      fn main(group: i32, thread: i32) {
        s = group;
        for (var turn = 0; turn < u.turns; turn++) {
          if (thread == 0) { hasEnded = i32(${until}); }
          if (workgroupUniformLoad(&hasEnded) == 1) { break; }
          ${steps.join('')}
        }
      }`;
    const termsPerRound = Object.values(passes).reduce((sum, one) => sum + termsPerThread(one), 0);
    const together = Math.floor(TERMS_PER_DISPATCH / termsPerRound);
    for (let left = rounds; left > 0; left -= together) {
      this.dispatch(code, grids, count, writes, { ...sizes, turns: Math.min(left, together) });
    }
    writes.spare.dispose();
    return grids;
  }

  private dispatch(
    code: string,
    grids: Grids,
    groups: number,
    writes: Grids,
    sizes: Record<string, number>,
  ): void {
    const { source, buffers, integers } = translate(this.program, grids, code);
    launch({
      name: 'dense transport',
      source,
      threads: THREADS,
      groups,
      reads: buffers,
      writes,
      integers: { ...integers, ...sizes },
      floats: this.program.floats,
    });
  }
}

export const webgpuDevice: Device = {
  runner: (program) => new WebGpuRunner(program),
  maxEntries,
  stopsEarly: (n, m) =>
    Math.max(termsPerThread({ width: n, length: m }), termsPerThread({ width: m, length: n })) <=
    SMALL_PASS,
  repeatedTerms: 0,
};
