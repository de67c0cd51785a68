// Transport on the line in fused shaders, by the method of ../schedule.ts. A slice that has met its
// tolerance does no work in the launches that are left.
import * as tf from '@tensorflow/tfjs';
import { namedInputs, presentInputs } from '../line.js';
import type { LineInputs, LineKernels, LineKernelSettings } from '../line.js';
import { iterate } from '../portable/rows.js';
import {
  GRADIENT_PRODUCTS,
  MIN_MASS,
  NEWTON_PRODUCTS,
  schedule,
  UNREACHABLE,
} from '../schedule.js';
import { float, Launcher } from './launcher.js';
import type { Grids } from './launcher.js';
import { atTargets, averageRows, ENTRY, normalizeRows, SOLVED, sumColumns } from './plan.js';
import { multiplySchur, solveSchur } from './schur.js';
import { prepare, quantileStart } from './start.js';

/** The grids that the gradient needs. `columns` holds c, and `averages` what went to the targets. */
const SAVED = [
  'range',
  'moments',
  'sources',
  'targets',
  'potential',
  'rows',
  'columns',
  'averages',
] as const;

/** A device cannot throw, so a slice with bad values or weights gives NaN. */
function unlessInvalid(expression: string): string {
  return `moments(0).w>0.||!(targets(0).z>0.)?NAN:${expression}`;
}

function createLauncher(
  inputs: LineInputs,
  settings: LineKernelSettings,
  dOutput?: tf.Tensor,
): Launcher {
  const [[count, n], [, m]] = [inputs.x.shape, inputs.targetWeights.shape];
  const { kappa } = schedule(m, settings);
  const matrices = { ...inputs, dOutput: dOutput?.reshape([count, -1]) };
  return new Launcher({
    count,
    n,
    m,
    kappa,
    tolerance: settings.tolerance,
    matrices,
    prelude: ENTRY,
  });
}

function sinkhornStep(gl: Launcher, grids: Grids): tf.Tensor {
  const rows = normalizeRows(gl, grids, SOLVED);
  const potential = sumColumns(
    gl,
    { ...grids, rows },
    {
      skip: SOLVED,
      finish: `vec4 h=potential(k);float b=targets(k).x;
if(h.z==0.&&b>0.)h.y+=log(b/max(t.x,${MIN_MASS}));return h;`,
    },
  );
  rows.dispose();
  return potential;
}

function newtonStep(gl: Launcher, grids: Grids): tf.Tensor {
  return tf.tidy(() => {
    const plan = { ...grids, rows: normalizeRows(gl, grids, SOLVED) };
    const columns = sumColumns(gl, plan, { skip: SOLVED });
    const right = 'targets(j).x-columns(j).x';
    const step = solveSchur(
      gl,
      { ...plan, columns },
      { right, newton: true, products: NEWTON_PRODUCTS, accuracy: 1e-2 },
    );
    return gl.grid(
      gl.batch.m,
      { ...grids, ...step },
      'float error=system(0).w;return vec4(potential(k).xy+vec2(0,error*solution(k).x),error<=tolerance,0);',
    );
  });
}

function forward(
  inputs: LineInputs,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const gl = createLauncher(inputs, settings);
  const { count, n, m } = gl.batch;
  const { squash, readout } = settings;
  const { halvings, iterations } = schedule(m, settings);
  const grids: Grids = prepare(gl, squash);
  const start = tf.tidy(() => quantileStart(gl, grids, squash, halvings));
  grids.potential = iterate(
    iterations,
    sinkhornStep(gl, { ...grids, potential: start }),
    (potential) =>
      sinkhornStep(gl, { ...grids, potential: newtonStep(gl, { ...grids, potential }) }),
  );
  grids.rows = normalizeRows(gl, grids);
  grids.averages = grids.columns = sumColumns(gl, grids, {
    finish: `return vec4(max(t.x,${MIN_MASS}));`,
  });

  let output: tf.Tensor;
  if (readout === 'toSources') {
    const means = averageRows(gl, grids, { term: 'vec4(carried(j))' });
    output = gl.matrix([count, n], { ...grids, means }, unlessInvalid('means(k).x'));
  } else if (readout === 'toTargets') {
    grids.averages = sumColumns(gl, grids, {
      term: 'o.y*carried(i)',
      finish: 'return t/columns(k).x;',
    });
    output = gl.matrix([count, m], grids, unlessInvalid('averages(k).x'));
  } else {
    const entry = 'entry(potential(k%m).x,potential(k%m).y,float(k%m),sources(k/m),rows(k/m))';
    output = gl.matrix([count, n * m], grids, unlessInvalid(entry)).reshape([count, n, m]);
  }

  // h at each target, and the marginal error.
  const report = gl.grid(
    m,
    grids,
    `float own=0.,centre=0.,error=0.;
for(int j=0;j<m;j++){float b=targets(j).x,y=float(j)/float(max(m-1,1));
float h=potential(j).x-.5*kappa*float(j)*(1.-y)+potential(j).y;
if(j==k)own=h;if(b>0.)centre+=b*h;error+=abs(columns(j).x-b);}
return vec4(targets(k).x>0.?own-centre:${float(UNREACHABLE)},error,0,0);`,
  );
  return {
    output,
    marginalError: gl
      .matrix([count, 1], { ...grids, report }, unlessInvalid('report(0).y'))
      .reshape([count]),
    potential: gl.matrix([count, m], { report }, 'report(k).x'),
    saved: SAVED.map((name) => grids[name]!),
  };
}

/** As `differentiateEntries` in ../../numeric/line/float64-plan.ts, and then back through the squash. */
function backward(
  inputs: LineInputs,
  saved: tf.Tensor[],
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): tf.Tensor[] {
  const gl = createLauncher(inputs, settings, dOutput);
  const { readout, squash } = settings;
  const grids: Grids = Object.fromEntries(SAVED.map((name, k) => [name, saved[k]]));
  // The gradient of Π is G_ij = u_i g_ij.
  const pull = (j: string): string => `(targets(${j}).x>0.?dOutput(${j})/columns(${j}).x:0.)`;
  const u = { toSources: 'dOutput(i)', toTargets: 'o.y', plan: '1.' }[readout];
  const g = (j: string): string =>
    ({
      toSources: `carried(${j})`,
      toTargets: `(carried(i)-averages(${j}).x)*${pull(j)}`,
      plan: `dOutput(i*m+${j})`,
    })[readout];
  const setup = `float origin=${g('p')};`;
  // Written so that it is exactly 0 at p, however the compiler rounds the two sides.
  const gap = (j: string, p: string, origin: string): string => `(${j}==${p}?0.:${g(j)}-${origin})`;

  // g at p, the row's mean of g from there, and its mean of the pull.
  grids.upstream = averageRows(gl, grids, {
    setup,
    term: `vec4(0,${gap('j', 'p', 'origin')},${readout === 'toTargets' ? pull('j') : 0},0)`,
    finish: 'return vec4(origin,t.yzw);',
  });
  grids.right = sumColumns(gl, grids, {
    term: `${u}*(${atTargets((j) => gap(j, 'int(r.y)', 'upstream(i).x'))}-upstream(i).y)`,
  });
  const solved = solveSchur(gl, grids, {
    right: 'right(j).x',
    newton: false,
    products: GRADIENT_PRODUCTS,
    accuracy: 1e-5,
  });
  // A Jacobi step, for the targets that are too light to count in that system.
  grids.lambda = multiplySchur(gl, { ...grids, ...solved }, (j) => `solution(${j}).x`, {
    finish: 'return vec4(system(0).w*(solution(k).x-t.x/system(k).x)+right(k).x/system(k).x);',
  });

  // The gradients of the score (or of x, with no squash) and of a.
  const direct = readout === 'toTargets' ? 'upstream(i).x+upstream(i).y' : '';
  grids.adjoint = averageRows(gl, grids, {
    setup: `${setup}float u=${u},base=lambda(p).x,H,L;`,
    term: `(L=lambda(j).x-base,H=u*${gap('j', 'p', 'origin')}-o.y*L,vec4(H*float(j-p),H,j-p,L))`,
    finish: `return vec4(kappa*(t.x-t.y*t.z)${squash ? '*(.25-o.x*o.x)' : ''},${direct}-base-t.w,0,0);`,
  });
  grids.sums = gl.reduce(grids, {
    width: 1,
    term: 'vec4 o=sources(i),d=adjoint(i),v=vec4(d.x,d.x*o.z,d.y*o.y,0);',
  });
  if (readout === 'toSources') grids.pushed = sumColumns(gl, grids, { term: u });

  const [score, sum, moment] = ['sources(k).z', 'sums(0).x', 'sums(0).y'];
  const throughMoments = `-${score}*(${sum}+.5*${score}*${moment})+.5*${moment}`;
  const gradients = {
    x: squash
      ? `(adjoint(k).x-sources(k).y*(${sum}+${score}*${moment}))*(moments(0).y*moments(0).z)`
      : 'adjoint(k).x',
    weights: `(adjoint(k).y-sums(0).z${squash ? throughMoments : ''})/range(0).x`,
    targetWeights: 'targets(k).x>0.?lambda(k).x/targets(k).z:0.',
    carried: readout === 'toSources' ? 'pushed(k).x' : 'sources(k).y*upstream(k).z',
  };
  return presentInputs(inputs).map((name) =>
    gl.matrix(inputs[name]!.shape, grids, unlessInvalid(gradients[name])),
  );
}

export const webglLineKernels: LineKernels = {
  forward: (inputs, settings) => tf.tidy(() => ({ ...forward(inputs, settings) })),
  backward: (inputs, saved, dOutput, settings) =>
    namedInputs(
      presentInputs(inputs),
      tf.tidy(() => backward(inputs, saved, dOutput, settings)),
    ),
};
