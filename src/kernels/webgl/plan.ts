// Passes over the plan Π, which is never stored: each entry is made again from these grids.
//   sources    w, a, score
//   targets    b, the total of b before it, the total of the raw weights
//   potential  the start of τ, its correction, 1 once the slice is solved
//   rows       the start of τ at the row's likeliest target p, p, the log of the row's sum
import type * as tf from '@tensorflow/tfjs';
import type { Grids, Launcher, Reduction } from './launcher.js';

/** Π_ij, from a potential, a target j, a source and a row. It takes four targets at once too. */
export const ENTRY =
  '#define entry(start,shift,j,o,r) exp(start-r.x+kappa*o.x*(j-r.y)+(shift-r.z))';

/** For a `skip`: the slice has met its tolerance. */
export const SOLVED = 'potential(0).z>0.';

/** A softmax in one pass. The row is measured from its likeliest target so far. */
export function normalizeRows(gl: Launcher, grids: Grids, skip = 'false'): tf.Tensor {
  return gl.grid(
    gl.batch.n,
    grids,
    `if(${skip})return vec4(0);
float slope=kappa*sources(k).x,p=0.,sum=1.;vec4 top=potential(0);
for(int j=1;j<m;j++){vec4 h=potential(j);
float rise=h.x-top.x+slope*(float(j)-p)+(h.y-top.y),e=exp(-abs(rise));
if(rise>0.){sum=sum*e+1.;top=h;p=float(j);}else sum+=e;}
return vec4(top.x,p,top.y+log(sum),0);`,
  );
}

/**
 * For each source i, `vec4 t` = Σ_j Π_ij term. Its grids are `o` and `r`, and its likeliest target
 * is `p`. A term that is measured from its value at `p` loses nothing in a saturated row.
 */
export function averageRows(
  gl: Launcher,
  grids: Grids,
  { setup = '', term, finish = 'return t;', skip = 'false' }: Omit<Reduction, 'width'>,
): tf.Tensor {
  return gl.grid(
    gl.batch.n,
    grids,
    `if(${skip})return vec4(0);
int i=k;vec4 o=sources(i),r=rows(i),t=vec4(0);int p=int(r.y);float sum=0.;${setup}
for(int j=0;j<m;j++){vec4 h=potential(j);float e=entry(h.x,h.y,float(j),o,r);t+=e*${term};sum+=e;}
t/=sum;${finish}`,
  );
}

/** A vec4 of the `expression` of j at the four targets `J` of a column sum. */
export function atTargets(expression: (j: string) => string): string {
  return `vec4(${[...'xyzw'].map((channel) => expression(`J.${channel}`))})`;
}

/** Statements that prepare the block of targets `block`, for `COLUMN_ENTRIES`. */
export function columnBlock(block: string): string {
  return `ivec4 J=min(4*(${block})+ivec4(0,1,2,3),m-1);
vec4 start=${atTargets((j) => `potential(${j}).x`)},shift=${atTargets((j) => `potential(${j}).y`)};`;
}

/** Leaves source i's entries for the block in `vec4 v`. */
export const COLUMN_ENTRIES = 'vec4 o=sources(i),r=rows(i),v=entry(start,shift,vec4(J),o,r);';

/** For each target, `t.x` = Σ_i Π_ij term. The term defaults to a_i, which gives c. */
export function sumColumns(
  gl: Launcher,
  grids: Grids,
  { setup = '', term = 'o.y', ...rest }: Partial<Reduction> = {},
): tf.Tensor {
  return gl.reduce(grids, {
    ...rest,
    width: gl.batch.m,
    spread: true,
    setup: columnBlock('k') + setup,
    term: `${COLUMN_ENTRIES}v*=${term};`,
  });
}
