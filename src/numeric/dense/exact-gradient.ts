// The gradient of exact transport. The pairs that carry mass form a forest. On it f ⊕ g = C and the
// plan has the right sums, so the potentials are linear in the cost, and the plan in the weights.
// With several trees, as in an assignment, the result is one of many subgradients.
import { dot, sum } from '../vectors.js';
import type { DenseProblem, TransportGradient, TransportUpstream } from './problem.js';
import type { Potentials } from './solve.js';

/** Nodes are the sources and then the targets. `at` is the pair's place in the cost. */
interface Edge {
  node: number;
  parent: number;
  at: number;
}

export function exactGradient(
  { cost, weights, targetWeights }: DenseProblem,
  { f, g, plan }: Potentials & { plan: ArrayLike<number> },
  upstream: TransportUpstream,
): TransportGradient {
  const n = f.length;
  const direct = (upstream.value ?? 0) + (upstream.transportCost ?? 0);
  const forCost = new Float64Array(plan).map((mass) => direct * mass);
  const [a, b] = [weights, targetWeights].map((given) => {
    const total = sum(given);
    return Float64Array.from(given, (weight) => weight / total);
  });
  // The potentials are shifted by ∓(Σ a f − Σ b g) / 2, which L sees through Σ F − Σ Γ.
  const forShift = (sum(upstream.f ?? []) - sum(upstream.g ?? [])) / 2;
  const multipliers = new Float64Array(n + g.length);

  if (upstream.plan || upstream.f || upstream.g) {
    const edges = spanningForest(cost, plan, f, g);
    for (const { node, parent, at } of edges) {
      multipliers[node] = (upstream.plan?.[at] ?? 0) - multipliers[parent];
    }
    const pending = Float64Array.from([
      ...a.map((share, i) => (upstream.f?.[i] ?? 0) - forShift * share),
      ...b.map((share, j) => (upstream.g?.[j] ?? 0) + forShift * share),
    ]);
    for (const { node, parent, at } of edges.toReversed()) {
      forCost[at] += pending[node];
      pending[parent] -= pending[node];
    }
  }

  const throughNormalizing = (
    slopes: Float64Array,
    shares: Float64Array,
    total: number,
  ): Float64Array => {
    const mean = dot(shares, slopes);
    return slopes.map((slope) => (slope - mean) / total);
  };
  const forA = f.map((entry, i) => (direct - forShift) * entry + multipliers[i]);
  const forB = g.map((entry, j) => (direct + forShift) * entry + multipliers[n + j]);
  return {
    cost: forCost,
    weights: throughNormalizing(forA, a, sum(weights)),
    targetWeights: throughNormalizing(forB, b, sum(targetWeights)),
  };
}

/** Each edge comes after its parent's. A weightless point hangs from the partner it would choose. */
function spanningForest(
  cost: ArrayLike<number>,
  plan: ArrayLike<number>,
  f: Float64Array,
  g: Float64Array,
): Edge[] {
  const n = f.length;
  const m = g.length;
  const potentials = [...f, ...g];
  const placeOf = (node: number, other: number): number =>
    node < n ? node * m + other - n : other * m + node - n;
  const neighbours = potentials.map((): number[] => []);
  for (let at = 0; at < plan.length; at++) {
    if (plan[at] === 0) continue;
    const source = Math.floor(at / m);
    neighbours[source].push(n + (at % m));
    neighbours[n + (at % m)].push(source);
  }

  const edges: Edge[] = [];
  const isReached = new Uint8Array(n + m);
  neighbours.forEach((_, root) => {
    const queue = isReached[root] ? [] : [root];
    isReached[root] = 1;
    for (const parent of queue) {
      for (const node of neighbours[parent].filter((next) => !isReached[next])) {
        isReached[node] = 1;
        queue.push(node);
        edges.push({ node, parent, at: placeOf(node, parent) });
      }
    }
  });
  neighbours.forEach((own, node) => {
    if (own.length > 0) return;
    let least = Infinity;
    let edge: Edge | undefined;
    for (let parent = node < n ? n : 0; parent < (node < n ? n + m : n); parent++) {
      const at = placeOf(node, parent);
      if (neighbours[parent].length === 0 || cost[at] - potentials[parent] >= least) continue;
      least = cost[at] - potentials[parent];
      edge = { node, parent, at };
    }
    if (edge) edges.push(edge);
  });
  return edges;
}
