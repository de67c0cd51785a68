export { squaredCdfGaps } from '../cdf-gaps';
export { addSignedIntegrals } from '../energy/moment-tree';
export { findSlopes, integrateSquaredGaps } from '../energy/uniform';
export { fillWindow, integrateWindow, nextCost } from '../energy/weighted';
export { radixSort } from '../radix-sort';
export { sortRows } from '../sort';
