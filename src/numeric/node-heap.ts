/** A binary heap with the smallest key first. */
export class NodeHeap {
  readonly nodes: Int32Array;
  readonly keys: Float64Array;
  size = 0;

  constructor(capacity: number) {
    this.nodes = new Int32Array(capacity);
    this.keys = new Float64Array(capacity);
  }

  push(node: number, key: number): void {
    this.siftUp(this.size++, node, key);
  }

  /** Moves the gap at the top down to a leaf, and lets the last entry rise from there. */
  pop(): void {
    const { nodes, keys } = this;
    const last = --this.size;
    let gap = 0;
    for (let child = 1; child < last; gap = child, child = 2 * gap + 1) {
      child += Number(keys[child + 1] < keys[child]);
      nodes[gap] = nodes[child];
      keys[gap] = keys[child];
    }
    this.siftUp(gap, nodes[last], keys[last]);
  }

  private siftUp(gap: number, node: number, key: number): void {
    const { nodes, keys } = this;
    while (gap > 0) {
      const parent = (gap - 1) >> 1;
      if (!(keys[parent] > key)) break;
      nodes[gap] = nodes[parent];
      keys[gap] = keys[parent];
      gap = parent;
    }
    nodes[gap] = node;
    keys[gap] = key;
  }
}
