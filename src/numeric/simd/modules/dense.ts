export { denseFill, denseSquares, denseSweep } from '../dense';
export { sumRowPairs } from '../row-pairs';
