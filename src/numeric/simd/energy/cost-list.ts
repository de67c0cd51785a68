/** A place in one space's sorted costs. sweep/energy/walk/cost-lists.ts fills in the fields. */
@unmanaged
export class CostList {
  /** The address of the next float64 value. ∞ follows the last. */
  values: usize;
  /** The address of its position in the cost matrix. */
  positions: usize;
  size: u32;
  /** If so, the cost (i, j) stands for (j, i) too. */
  symmetric: u32;
  /** The points of the two spaces are numbered together, and this space's start here. */
  firstPoint: u32;

  @inline get value(): f64 {
    return load<f64>(this.values);
  }

  @inline get position(): u32 {
    return load<u32>(this.positions);
  }

  @inline advance(): void {
    this.values += 8;
    this.positions += 4;
  }
}

/** The list whose next cost is the lesser. */
export function lesser(first: CostList, second: CostList): CostList {
  const isFirst = first.value <= second.value;
  return changetype<CostList>(select(changetype<usize>(first), changetype<usize>(second), isFirst));
}
