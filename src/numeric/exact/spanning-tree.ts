// The basis of the network simplex method.

export const NO_NODE = -1;

/**
 * A rooted tree. Each node holds the flow and the cost of the arc to its parent. The nodes are also
 * linked in a ring, in preorder, so a subtree is the stretch from its root to its `last` node.
 */
export class SpanningTree {
  readonly parent: Int32Array;
  readonly flow: Float64Array;
  readonly arcCost: Float64Array;
  readonly next: Int32Array;
  /** The nodes in each subtree, its root included. */
  readonly size: Int32Array;
  readonly last: Int32Array;
  private readonly previous: Int32Array;
  root = NO_NODE;

  /** Every node starts as a tree of its own. */
  constructor(nodes: number) {
    this.parent = new Int32Array(nodes).fill(NO_NODE);
    this.flow = new Float64Array(nodes);
    this.arcCost = new Float64Array(nodes);
    this.size = new Int32Array(nodes).fill(1);
    this.next = this.parent.map((_, node) => node);
    this.previous = this.next.slice();
    this.last = this.next.slice();
  }

  /** Hangs the root of one tree from the root of another. */
  join(child: number, root: number, flow: number): void {
    this.parent[child] = root;
    this.flow[child] = flow;
    this.size[root] += this.size[child];
    this.insert(child, root);
    this.root = root;
  }

  /**
   * Cuts the arc above `top`, and hangs the subtree from `anchor` by its node `entry`, whose flow
   * and cost the caller then sets. `apex` is the lowest common ancestor of `entry` and `anchor`.
   */
  exchange(top: number, entry: number, anchor: number, apex: number): void {
    const { parent, size, last } = this;
    const moved = size[top];
    for (let node = parent[top]; node !== apex; node = parent[node]) size[node] -= moved;
    for (let node = anchor; node !== apex; node = parent[node]) size[node] += moved;

    const before = this.previous[top];
    this.link(before, this.next[last[top]]);
    this.replaceLast(parent[top], last[top], before);
    this.reverseStem(entry, top, anchor, this.rethread(entry, top));
    this.insert(entry, anchor);
  }

  /** Links the subtree of `top` in preorder from `entry`, and returns the node that it ends on. */
  private rethread(entry: number, top: number): number {
    const { parent, next, previous, last } = this;
    let tail = last[entry];
    let beforeChild = previous[entry];
    let afterChild = next[tail];
    // Each ancestor follows, with what lay before and after the child in its own stretch.
    for (let child = entry; child !== top; child = parent[child]) {
      const node = parent[child];
      const beforeNode = previous[node];
      this.link(tail, node);
      tail = beforeChild;
      if (last[node] !== last[child]) {
        this.link(tail, afterChild);
        tail = last[node];
        afterChild = next[tail];
      }
      beforeChild = beforeNode;
    }
    return tail;
  }

  /** Turns the path from `entry` up to `top` upside down. Each arc passes to its other end. */
  private reverseStem(entry: number, top: number, anchor: number, tail: number): void {
    const { parent, flow, arcCost, size, last } = this;
    const moved = size[top];
    let newParent = anchor;
    let newSize = moved;
    let newFlow = 0;
    let newCost = 0;
    for (let node = entry; newParent !== top;) {
      const oldParent = parent[node];
      const oldSize = size[node];
      const oldFlow = flow[node];
      const oldCost = arcCost[node];
      parent[node] = newParent;
      size[node] = newSize;
      flow[node] = newFlow;
      arcCost[node] = newCost;
      last[node] = tail;
      newParent = node;
      newSize = moved - oldSize;
      newFlow = oldFlow;
      newCost = oldCost;
      node = oldParent;
    }
  }

  /** Puts the stretch of `child` straight after `anchor`. */
  private insert(child: number, anchor: number): void {
    this.link(this.last[child], this.next[anchor]);
    this.link(anchor, child);
    this.replaceLast(anchor, anchor, this.last[child]);
  }

  private replaceLast(from: number, oldLast: number, newLast: number): void {
    const { parent, last } = this;
    for (let node = from; node !== NO_NODE && last[node] === oldLast; node = parent[node]) {
      last[node] = newLast;
    }
  }

  private link(first: number, second: number): void {
    this.next[first] = second;
    this.previous[second] = first;
  }
}
