// The entries of Π, which are found again wherever they are needed, and never stored.

/**
 * Needs `fn column(j) -> Column`. τ is a start plus a small correction, and each row is measured
 * from its likeliest column, the pivot. So float32 only ever rounds small numbers.
 */
export const ODDS = /* wgsl */ `
  struct Column { y: f32, start: f32, correction: f32 }

  fn logOdds(position: f32, own: Column, pivot: Column) -> f32 {
    let large = fma(u.slope * position, own.y - pivot.y, own.start - pivot.start);
    return large + (own.correction - pivot.correction);
  }

  /** Π_ij over the entry at the pivot of row i. */
  fn odds(position: f32, own: Column, pivot: Column) -> f32 {
    let logarithm = logOdds(position, own, pivot);
    return select(0, exp(min(logarithm, 30)), logarithm > -80);
  }

  fn findPivot(position: f32, columns: i32) -> i32 {
    var best = 0;
    var pivot = column(0);
    for (var j = 1; j < columns; j++) {
      let own = column(j);
      if (logOdds(position, own, pivot) > 0) {
        best = j;
        pivot = own;
      }
    }
    return best;
  }

  /** Long sums go by blocks of this many terms, for the sake of rounding. */
  const BLOCK = 32;
`;

/** The plan from the real sources to the nodes. */
export const PLAN = /* wgsl */ `
  ${ODDS}

  fn column(k: i32) -> Column {
    return Column(nodeY(k), nodeStart(k), nodeCorrection(k));
  }

  fn planEntry(i: i32, own: Column) -> f32 {
    return rowScale(i) * odds(w(i), own, column(i32(pivotOf(i))));
  }
`;

/** Needs `fn term(i, k) -> vec2f`. */
export const SUM_COLUMN = /* wgsl */ `
  /** Σ_i Π_ik term(i, k), over the sources that are present. */
  fn teamSumColumn(k: i32) -> vec2f {
    let own = column(k);
    let count = select(0, u.n, status() == VALID && nodeB(k) > 0);
    var total = vec2f();
    for (var first = lane; first < count; first += BLOCK * u.lanes) {
      var block = vec2f();
      for (var i = first; i < min(count, first + BLOCK * u.lanes); i += u.lanes) {
        if (a(i) >= 0) { block += planEntry(i, own) * term(i, k); }
      }
      total += block;
    }
    return teamReduce(vec4f(total, 0, 0), 4).xy;
  }
`;
