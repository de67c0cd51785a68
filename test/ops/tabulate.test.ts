import { expectedOf, FORMULAS, runFormula } from '../support/formulas.js';

test.each(Object.keys(FORMULAS))(
  '%s has the values and the gradients of plain numbers',
  async (name) => {
    const close = (values) => values.map((value) => expect.closeTo(value, 4));
    expect(await runFormula(name)).toEqual(expectedOf(name).map(close));
  },
);
