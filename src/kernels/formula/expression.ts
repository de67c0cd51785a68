// Formulas for the entries of a matrix, such as Σ_k exp(A[i, k]) · B[i, j]. On WebGL and WebGPU one
// runs as a single shader, where the same in stock ops would be a launch for each step.
import type * as tf from '@tensorflow/tfjs-core';

/** Runs from 0 to `length` − 1. */
export class Variable {
  constructor(readonly length: number) {}
}

/** A variable plus a whole number, or just the number. */
export class Index {
  constructor(
    readonly variable: Variable | undefined,
    readonly offset = 0,
  ) {}

  plus(offset: number): Index {
    return new Index(this.variable, this.offset + offset);
  }

  /** As a number, to compare it. */
  get value(): Expression {
    return new Expression({ kind: 'index', index: this });
  }
}

export type Unary = 'exp' | 'log' | 'sqrt' | 'abs' | 'sigmoid' | 'step';
/** `guard` is its right operand where its left is positive, and else 0, even in place of NaN. */
export type Binary = 'add' | 'sub' | 'mul' | 'div' | 'guard';

export type Node =
  | { kind: 'number'; value: number }
  | { kind: 'index'; index: Index }
  | { kind: 'entry'; matrix: tf.Tensor; row: Index; column: Index; isConstant: boolean }
  | { kind: Unary; operand: Expression }
  | { kind: Binary; left: Expression; right: Expression }
  | { kind: 'sum' | 'largest'; variable: Variable; term: Expression };

type Operand = Expression | number;

export function toExpression(operand: Operand): Expression {
  return typeof operand === 'number' ? new Expression({ kind: 'number', value: operand }) : operand;
}

/** An expression that is used twice is computed once. */
export class Expression {
  constructor(readonly node: Node) {}

  add(other: Operand): Expression {
    return this.with('add', other);
  }

  sub(other: Operand): Expression {
    return this.with('sub', other);
  }

  mul(other: Operand): Expression {
    return this.with('mul', other);
  }

  div(other: Operand): Expression {
    return this.with('div', other);
  }

  exp(): Expression {
    return this.apply('exp');
  }

  log(): Expression {
    return this.apply('log');
  }

  sqrt(): Expression {
    return this.apply('sqrt');
  }

  abs(): Expression {
    return this.apply('abs');
  }

  sigmoid(): Expression {
    return this.apply('sigmoid');
  }

  /** 1 where this is positive, and else 0. */
  step(): Expression {
    return this.apply('step');
  }

  /** `fallback` where this, which is not negative, is zero. */
  or(fallback: Operand): Expression {
    return this.add(toExpression(1).sub(this.step()).mul(fallback));
  }

  /** 0, even in place of NaN, wherever `condition` is not positive. */
  onlyWhere(condition: Expression): Expression {
    return condition.with('guard', this);
  }

  private with(kind: Binary, right: Operand): Expression {
    return new Expression({ kind, left: this, right: toExpression(right) });
  }

  private apply(kind: Unary): Expression {
    return new Expression({ kind, operand: this });
  }
}

export type Entries = (row: Index | number, column: Index | number) => Expression;

/** Reads a matrix. A side of 1 is repeated. */
export function entriesOf(matrix: tf.Tensor): Entries {
  return read(matrix, false);
}

/** As `entriesOf`, for a matrix whose gradient nobody needs. */
export function constantEntriesOf(matrix: tf.Tensor): Entries {
  return read(matrix, true);
}

function read(matrix: tf.Tensor, isConstant: boolean): Entries {
  const along = (axis: number, index: Index | number): Index => {
    if (matrix.shape[axis] === 1) return new Index(undefined);
    return typeof index === 'number' ? new Index(undefined, index) : index;
  };
  return (row, column) =>
    new Expression({
      kind: 'entry',
      matrix,
      row: along(0, row),
      column: along(1, column),
      isConstant,
    });
}

/** A term may hold another sum, if that does not use this one's index. */
export function sumOver(length: number, term: (k: Index) => Expression): Expression {
  const variable = new Variable(length);
  return new Expression({ kind: 'sum', variable, term: term(new Index(variable)) });
}

/** For a shift that changes nothing, as in a softmax: it may get no gradient. */
export function largestOver(length: number, term: (k: Index) => Expression): Expression {
  const variable = new Variable(length);
  return new Expression({ kind: 'largest', variable, term: term(new Index(variable)) });
}

/** A matrix whose entry at (`row`, `column`) is `entry`. */
export interface Formula {
  row: Variable;
  column: Variable;
  entry: Expression;
}

export function formulaOf(
  [rows, columns]: number[],
  entry: (i: Index, j: Index) => Expression,
): Formula {
  const row = new Variable(rows);
  const column = new Variable(columns);
  return { row, column, entry: entry(new Index(row), new Index(column)) };
}
