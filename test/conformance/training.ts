// What training needs of a GPU backend: formulas that are right, and few launches.
import { expectedOf, FORMULAS } from '../support/formulas.js';

export function declareTraining(call, launches) {
  test.each(Object.keys(FORMULAS))('tabulates %s', async (name) => {
    const close = (values) => values.map((value) => expect.closeTo(value, 4));
    expect(await call('training.runFormula', name)).toEqual(expectedOf(name).map(close));
  });

  test(`takes a QMF step in at most ${launches.qmfStep} launches`, async () => {
    const count = await call('training.qmfStep');
    expect(count).toBeGreaterThan(0);
    expect(count).toBeLessThanOrEqual(launches.qmfStep);
  });

  test('normalises a batch in few launches, and a short one with no new shader of ours', async () => {
    const [full, short] = await call('training.batchNormalization', [64, 23]);
    expect(full.launches).toBeLessThanOrEqual(launches.batchNormalization);
    expect(short.compiled).toBe(0);
    expect(await call('training.compiledByNewFormula')).toBe(1);
  });
}
