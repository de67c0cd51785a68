// The solvers of ../../numeric/line/schur.ts. Each fragment does the O(m) or O(m³) work of its
// slice again and keeps one entry, which costs less than the launches that sharing it would take.
import * as tf from '@tensorflow/tfjs';
import { iterate } from '../portable/rows.js';
import { FEW_TARGETS, MIN_MASS, minConductance, RADIUS } from '../schedule.js';
import type { Grids, Launcher, Reduction } from './launcher.js';
import { atTargets, averageRows, COLUMN_ENTRIES, columnBlock, sumColumns } from './plan.js';

export interface Solve {
  /** The right-hand side at target j. */
  right: string;
  /** Whether this is a Newton step, which has a ridge and is not needed within the tolerance. */
  newton: boolean;
  products: number;
  /** The wanted reduction of the residual. */
  accuracy: number;
}

/** `t.x` = S v, where `v(j)` is GLSL. */
export function multiplySchur(
  gl: Launcher,
  grids: Grids,
  v: (j: string) => string,
  { skip, finish }: Pick<Reduction, 'skip' | 'finish'>,
): tf.Tensor {
  return tf.tidy(() => {
    const means = averageRows(gl, grids, {
      skip,
      setup: `float origin=${v('p')};`,
      term: `vec4(${v('j')}-origin)`,
      finish: 'return vec4(origin,t.x,0,0);',
    });
    const setup = `vec4 V=${atTargets(v)};`;
    return sumColumns(
      gl,
      { ...grids, means },
      { skip, finish, setup, term: 'o.y*(V-means(i).x-means(i).y)' },
    );
  });
}

/**
 * Solves S x = right with c·x = 0, given c in the grid `columns`. Returns `solution`, to be
 * multiplied by `system(0).w`. That is Σ |right|, which in a Newton step is the marginal error.
 */
export function solveSchur(
  gl: Launcher,
  grids: Grids,
  solve: Solve,
): Record<'system' | 'solution', tf.Tensor> {
  const { m } = gl.batch;
  const { right, newton } = solve;
  // c, the conductance added across the cut, the scaled right-hand side, and the scale.
  const system = gl.grid(
    m,
    grids,
    `${newton ? 'if(potential(0).z>0.)return vec4(0);' : ''}
vec2 all=vec2(0),before=all;float scale=0.,own=0.;
for(int j=0;j<m;j++){float r=${right};if(j==k){before=all;own=r;}all+=vec2(r,columns(j).x);scale+=abs(r);}
float c=columns(k).x,ridge=${newton ? `abs(before.x-all.x*before.y)/${RADIUS}.` : '0.'};
return vec4(c,k>0?ridge+${minConductance(m)}:0.,(own-c*all.x)/max(scale,${MIN_MASS}),scale);`,
  );
  const skip = `system(0).w<=${newton ? 'tolerance' : '0.'}`;
  const solver = m <= FEW_TARGETS ? eliminate : conjugateGradient;
  return { system, solution: tf.tidy(() => solver(gl, { ...grids, system }, skip, solve)) };
}

/** As ../../numeric/laplacian.ts. Place (j, block) of `links` is M_jl for four targets l. */
function eliminate(gl: Launcher, grids: Grids, skip: string): tf.Tensor {
  const { m } = gl.batch;
  const blocks = Math.ceil(m / 4);
  const links = gl.reduce(grids, {
    width: m * blocks,
    skip,
    setup: `int j=k/${blocks};${columnBlock(`k%${blocks}`)}if(J.w<=j)return t;vec4 h=potential(j);`,
    term: `${COLUMN_ENTRIES}v*=o.y*entry(h.x,h.y,float(j),o,r);`,
  });
  // Row j is kept as vec4s, with zeros up to the diagonal.
  const eachBlock = (body: string): string => `for(int q=0;q<${blocks};q++){${body}}`;
  const upper = 'vec4(greaterThan(J,ivec4(j)))*vec4(lessThan(J,ivec4(m)))';
  return gl.grid(
    m,
    { ...grids, links },
    `if(${skip})return vec4(0);vec4 M[${m * blocks}],X[${blocks}];float B[${m}];
for(int j=0;j<m;j++){B[j]=system(j).z;${eachBlock(`M[j*${blocks}+q]=links(j*${blocks}+q);`)}}
for(int j=0;j<m-1;j++){float pivot=0.,added=system(j+1).y;
${eachBlock(`ivec4 J=4*q+ivec4(0,1,2,3);vec4 v=(M[j*${blocks}+q]+added*vec4(equal(J,ivec4(j+1))))*${upper};
M[j*${blocks}+q]=v;pivot+=dot(v,vec4(1));`)}
B[j]/=pivot;
for(int l=j+1;l<m;l++){float link=M[j*${blocks}+l/4][l%4];B[l]+=link*B[j];
${eachBlock(`M[l*${blocks}+q]+=link/pivot*M[j*${blocks}+q];`)}}
${eachBlock(`M[j*${blocks}+q]/=pivot;`)}}
${eachBlock('X[q]=vec4(0);')}float centre=0.;
for(int j=m-2;j>=0;j--){float value=B[j];${eachBlock(`value+=dot(M[j*${blocks}+q],X[q]);`)}
X[j/4]+=value*vec4(equal(ivec4(j%4),ivec4(0,1,2,3)));centre+=value*system(j).x;}
return vec4(X[k/4][k%4]-centre);`,
  );
}

/**
 * Preconditioned by diag(c)⁻¹ + L⁻¹. A place of `state` holds x, the residual and the direction.
 * One more place holds the energy, and the energy at which the slice stops.
 */
function conjugateGradient(
  gl: Launcher,
  grids: Grids,
  skip: string,
  { products, accuracy }: Solve,
): tf.Tensor {
  const { m } = gl.batch;
  const slope = multiplySchur(gl, grids, (j) => `float(${j})`, { skip });
  const stopped = 'state(m).x<=state(m).y';
  /** Leaves the preconditioned residual at k in `own`, and its product with the residual in `energy`. */
  const precondition = (residual: string): string =>
    `float excess=0.,flow=0.,path=0.,level=0.,own=0.,centre=0.,energy=0.;
for(int j=0;j<m;j++)excess+=${residual};
for(int j=0;j<m;j++){vec4 S=system(j);float r=${residual}-excess*S.x;
if(j>0)level-=flow/(abs(path)+S.y);
float z=level+r/(S.x+S.y+(j+1<m?system(j+1).y:0.));
if(j==k)own=z;centre+=S.x*z;energy+=r*z;flow+=r;path+=slope(j).x;}own-=centre;`;
  const first = gl.grid(
    m + 1,
    { ...grids, slope },
    `if(${skip})return vec4(0);${precondition('system(j).z')}
return k<m?vec4(0,system(k).z,own,0):energy*vec4(1,${(accuracy ** 2).toExponential()},0,0);`,
  );
  return iterate(products, first, (state) => {
    const image = multiplySchur(gl, { ...grids, state }, (j) => `state(${j}).z`, {
      skip: stopped,
      finish: `float d=state(k).z;if(k>0)t.x+=system(k).y*(d-state(k-1).z);
if(k+1<m)t.x+=system(k+1).y*(d-state(k+1).z);return t;`,
    });
    return gl.grid(
      m + 1,
      { ...grids, slope, state, image },
      `vec4 old=state(k);if(${stopped})return old;
float curvature=0.,last=state(m).x;for(int j=0;j<m;j++)curvature+=state(j).z*image(j).x;
if(!(curvature>0.))return k<m?old:vec4(0);
float stride=last/curvature;${precondition('state(j).y-stride*image(j).x')}
return k<m?vec4(old.xy+stride*vec2(old.z,-image(k).x),own+energy/last*old.z,0):vec4(energy,old.yzw);`,
    );
  });
}
