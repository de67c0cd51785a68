import { describeShape } from '../checks/describe.js';
import { sameShape } from '../checks/read-array.js';

export function checkSameShape(
  caller: string,
  yTrue: readonly number[],
  yPred: readonly number[],
): void {
  if (yTrue.length === 0 || !sameShape(yTrue, yPred)) {
    throw new RangeError(
      `${caller}: yTrue and yPred must be arrays of one shape, not ${describeShape(yTrue)} and ` +
        describeShape(yPred),
    );
  }
}
