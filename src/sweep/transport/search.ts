// Finds a start for Gromov–Wasserstein, whose descent ends in the nearest of many local minima.
//
// Several starts descend without entropy on a coarse copy of the problem, where steps are cheap.
// The best of them then race, at full size, against the start from anchor Wasserstein.
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { addScaled } from '../../numeric/vectors.js';
import { anchorCosts } from '../energy/anchor-costs.js';
import type { Space } from '../space/space.js';
import { ConditionalGradient } from './conditional-gradient.js';
import { Couplings } from './couplings.js';
import type { Pair } from './couplings.js';
import { distortionBetween } from './distortion.js';
import type { Distortion } from './distortion.js';
import { coarsen, embed, outlineOf, submatrix, TIE } from './outline.js';
import { addPin, breakTies } from './pins.js';

/** A coarse space has this share of the points, within these bounds. */
const COARSE = { share: 1 / 3, least: 40, most: 96 };
/** So many far points are each pinned to their likeliest partners among the other's extremities. */
const PINS = { points: 4, partners: 3, extremities: 12 };
const COARSE_STEPS = 10;
/** The coarse minima that race at full size, and for how many steps. */
const FINALISTS = 2;
const RACE_STEPS = 2;
/** Enough to rank the starts. */
const TOLERANCE = 1e-3;

const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** A plan in the basin of a good minimum. It heeds the landmarks, but need not hold them exactly. */
export function searchForStart(
  caller: string,
  first: Space,
  second: Space,
  landmarks: readonly Pair[],
): Float64Array {
  const rows = outlineOf(first);
  const columns = outlineOf(second);
  const [x, y] = [rows.space, columns.space];
  const bias = landmarks.length > 0 ? new Float64Array(x.size * y.size) : undefined;
  for (const [i, j] of landmarks) {
    const pair = [rows.points.indexOf(i), columns.points.indexOf(j)] as const;
    addPin(bias!, x, y, pair, 1 / landmarks.length);
  }
  const { plan } = search(new Level(caller, x, y, bias));
  return embed(plan, [first.size, second.size], rows.points, columns.points);
}

function search(full: Level): ConditionalGradient {
  const anchors = anchorCosts(full.x, full.y, 2);
  const fromAnchors = full.startFrom(anchors.slice());
  if (fromAnchors.isPerfect) return fromAnchors;

  const coarse = full.coarsened();
  const [rows, columns] = [range(coarse.x.size), range(coarse.y.size)];
  const ranked = descendFromAll(coarse, submatrix(anchors, full.y.size, rows, columns));
  if (coarse === full) return ranked[0];
  // The gradient at a coarse plan is the cost of pinning all its pairs.
  const lifted = ranked.slice(0, FINALISTS).map(({ plan }) => {
    const sparse = embed(plan, [full.x.size, full.y.size], rows, columns);
    return full.startFrom(full.distortion.gradientAt(sparse));
  });
  return bestFirst([fromAnchors, ...lifted].map((descent) => descent.descend(RACE_STEPS)))[0];
}

/** From the product of the weights, from the anchors' costs alone, and from those with one pin. */
function descendFromAll(level: Level, anchors: Float64Array): ConditionalGradient[] {
  const { x, y } = level;
  const descents = [
    level.startAt(sumRowPairs(x.weights, y.weights, 1, 'product')),
    level.startFrom(anchors.slice()),
    ...likelyPairs(anchors, x.size, y.size).map((pair) =>
      level.startFrom(addPin(anchors.slice(), x, y, pair, 1)),
    ),
  ];
  return bestFirst(descents.map((descent) => descent.descend(COARSE_STEPS)));
}

function likelyPairs(anchors: Float64Array, n: number, m: number): Pair[] {
  return range(Math.min(PINS.points, n)).flatMap((i) =>
    range(Math.min(PINS.extremities, m))
      .sort((j, l) => anchors[i * m + j] - anchors[i * m + l])
      .slice(0, PINS.partners)
      .map((j): Pair => [i, j]),
  );
}

/** Of those that tie, the earliest is kept, so that rounding does not choose. */
function bestFirst(descents: ConditionalGradient[]): ConditionalGradient[] {
  const distinct = descents.filter(({ objective }, k) =>
    descents.slice(0, k).every((other) => Math.abs(other.objective - objective) > TIE),
  );
  return distinct.sort((a, b) => a.objective - b.objective);
}

/** The problem between two outlines, at one resolution. `bias` is the cost of the landmarks. */
class Level {
  readonly distortion: Distortion;

  constructor(
    private readonly caller: string,
    readonly x: Space,
    readonly y: Space,
    private readonly bias?: Float64Array,
  ) {
    this.distortion = distortionBetween(x, y);
  }

  coarsened(): Level {
    const share = Math.round(COARSE.share * Math.max(this.x.size, this.y.size));
    const count = Math.min(Math.max(share, COARSE.least), COARSE.most);
    const [x, y] = [coarsen(this.x, count), coarsen(this.y, count)];
    if (x === this.x && y === this.y) return this;
    const bias = this.bias && submatrix(this.bias, this.y.size, range(x.size), range(y.size));
    return new Level(this.caller, x, y, bias);
  }

  /** A descent from the plan that is best for `cost`, which is overwritten. */
  startFrom(cost: Float64Array): ConditionalGradient {
    if (this.bias) addScaled(cost, 1, this.bias);
    const couplings = this.couplings();
    return this.startAt(couplings.exact(breakTies(cost, this.x, this.y)), couplings);
  }

  startAt(plan: Float64Array, couplings = this.couplings()): ConditionalGradient {
    const { distortion, bias } = this;
    return new ConditionalGradient(
      { distortion, bias, transport: couplings.exact },
      plan,
      TOLERANCE,
    );
  }

  private couplings(): Couplings {
    return new Couplings(this.caller, [this.x.weights, this.y.weights]);
  }
}
