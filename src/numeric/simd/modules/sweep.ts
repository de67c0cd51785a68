export { squaredCdfGaps } from '../cdf-gaps';
export { sortRows } from '../sort';
