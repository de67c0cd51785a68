export * from './line';
export * from './squash';
export { sumRowPairs } from './row-pairs';
export { sortRows } from './sort';
export { squaredCdfGaps } from './cdf-gaps';
export { denseFill, denseSquares, denseSweep } from './dense';
export * from './rows';
