export {
  addRows,
  combine,
  exponentiate,
  extremes,
  findAbove,
  pairs,
  planRows,
  rowDots,
  scores,
} from '../dense';
export { sumRowPairs } from '../row-pairs';
