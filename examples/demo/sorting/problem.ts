// What the sorting page and its worker agree on.

export interface Problem {
  values: number[];
  quantiles: number[];
  epsilon: number;
}

export type Operator = 'sorted' | 'ranks' | 'normalized';

/** The output whose gradient is shown, and the input that is swept. */
export interface Probe {
  operator: Operator;
  output: number;
  input: number;
}

export const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];
export const PLACES = ['1st', '2nd', '3rd', '4th', '5th', '6th'];

/** Values and quantiles lie between 0 and this. */
export const MAX_VALUE = 10;
export const SWEEP = Array.from({ length: 201 }, (_, i) => (MAX_VALUE * i) / 200);
