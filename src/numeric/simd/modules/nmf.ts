export { descend, divide, predict, sumOuters, sumRows, sumSquares, sumValues } from '../nmf';
export * from '../nmf-lanes';
