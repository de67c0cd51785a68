// The places in the table of matrices. `MATRICES` in numeric/short-slices.ts has the same order.
export const X = 0;
export const WEIGHTS = 1;
export const TARGET_WEIGHTS = 2;
export const CARRIED = 3;
export const STATE = 4;
export const OUTPUT = 5;
export const MARGINAL_ERROR = 6;
export const POTENTIAL = 7;
export const MOMENTS = 8;
export const D_OUTPUT = 9;
export const D_X = 10;
export const D_WEIGHTS = 11;
export const D_TARGET_WEIGHTS = 12;
export const D_CARRIED = 13;
