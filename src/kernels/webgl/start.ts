// The first grids of a solve. ../portable/start.ts is the same start in stock ops.
import type * as tf from '@tensorflow/tfjs';
import { MAX_SCORE, MIN_MASS, MIN_SPLIT, UNREACHABLE } from '../schedule.js';
import { float } from './launcher.js';
import type { Grids, Launcher } from './launcher.js';

/**
 * `sources` and `targets` as in ./plan.ts, and two grids of one place:
 *   range    the total weight, unused, the greatest x, minus the least x
 *   moments  the mean of x and 1 over its deviation, in units of the range; 1 over the range
 */
export function prepare(
  gl: Launcher,
  squash: boolean,
): Record<'range' | 'moments' | 'sources' | 'targets', tf.Tensor> {
  const { n, m, matrices } = gl.batch;
  const weight = (i: string): string => (matrices.weights ? `weights(${i})` : '1.');
  const range = gl.reduce(
    {},
    {
      width: 1,
      maxima: true,
      term: `float a=${weight('i')};vec4 v=vec4(a,0,a>0.?vec2(x(i),-x(i)):vec2(-3e38));`,
    },
  );
  // In units of the range, no square overflows or vanishes.
  const setup = 'vec4 R=range(0);float unit=R.z>-R.w?1./(R.z+R.w):0.;';
  const limited = (value: string): string =>
    `clamp(${value},-${float(MAX_SCORE)},${float(MAX_SCORE)})`;
  const scaled = (i: string): string => limited(`(x(${i})+R.w)*unit`);
  const mean = gl.reduce(
    { range },
    {
      width: 1,
      setup,
      // The second channel is there to notice NaN and infinity, which clamp would hide.
      term: `vec4 v=vec4(${weight('i')}/R.x*${scaled('i')},!(abs(x(i))<3.4e38),0,0);`,
    },
  );
  const moments = gl.reduce(
    { range, mean },
    {
      width: 1,
      setup: `${setup}float centre=mean(0).x;`,
      term: `float gap=${scaled('i')}-centre;vec4 v=vec4(${weight('i')}/R.x*gap*gap);`,
      finish: `${setup}return vec4(mean(0).x,inversesqrt(max(t.x,${MIN_MASS})),unit,mean(0).y>0.||!(R.x>0.));`,
    },
  );
  const sources = gl.grid(
    n,
    { range, moments },
    `${setup}float score=${limited(`(${scaled('k')}-moments(0).x)*moments(0).y`)};
return vec4(${squash ? '1./(1.+exp(min(-score,80.)))' : 'x(k)'}-.5,${weight('k')}/R.x,score,0);`,
  );
  const targets = gl.grid(
    m,
    {},
    `float before=0.,total=0.;for(int j=0;j<m;j++){if(j==k)before=total;total+=targetWeights(j);}
float b=targetWeights(k)/total;return vec4(b>${MIN_MASS}?b:0.,before/total,total,0);`,
  );
  return { range, moments, sources, targets };
}

/** The first `potential`. Each round of the search tries four values, and keeps a fifth of a cell. */
export function quantileStart(
  gl: Launcher,
  grids: Grids,
  squash: boolean,
  halvings: number,
): tf.Tensor {
  const { m } = gl.batch;
  // A cell is its low end and its width.
  const whole = squash ? '-.5,1.001' : '-R.w-.5,(R.z+R.w)*1.001+1e-6';
  let cells = gl.grid(m, grids, `vec4 R=range(0);return vec4(${whole},0,0);`);
  for (let round = 0; round < halvings / Math.log2(5); round++) {
    cells = gl.reduce(
      { ...grids, cells },
      {
        width: m,
        setup: 'vec4 bounds=cells(k).x+cells(k).y*vec4(.2,.4,.6,.8);',
        term: 'vec4 o=sources(i),v=o.y*vec4(lessThan(vec4(o.x),bounds));',
        finish: `vec4 C=cells(k);
return vec4(C.x+C.y*dot(vec4(lessThan(t,targets(k).yyyy)),vec4(.2)),C.y*.2,0,0);`,
      },
    );
  }
  // The mass under each end of the cell, and the nearest values outside it.
  const around = gl.reduce(
    { ...grids, cells },
    {
      width: m,
      maxima: true,
      setup: 'vec2 ends=cells(k).x+vec2(0,cells(k).y);',
      term: `vec4 o=sources(i);bool before=o.x<ends.x,after=o.x>=ends.y,real=o.y>0.;
vec4 v=vec4(o.y*vec2(before,!after),before&&real?o.x:-1e30,after&&real?-o.x:-1e30);`,
    },
  );
  const inside = (j: string): string => `(${j}<m&&cells(${j}).x==cells(${j}-1).x)`;
  return gl.grid(
    m,
    { ...grids, cells, around },
    `float sum=0.,average=1./float(m),b=targets(k).x;
for(int j=1;j<=k;j++){vec4 A=around(j);float level=targets(j).y,atom=cells(j).x+.5*cells(j).y;
vec2 split=max(vec2(${inside('j')}?average:level-A.x,${inside('j+1')}?average:A.y-level),${MIN_SPLIT});
sum+=clamp(atom+log(split.x/split.y)/kappa,.5*(atom+A.z),.5*(atom-A.w));}
return vec4(-kappa*sum,b>0.?${inside('k+1')}?log(b/average):0.:${UNREACHABLE},0,0);`,
  );
}
