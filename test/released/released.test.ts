// The first promise: what was written against a release keeps working. Results may gain fields.
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import * as formats from 'tfjs-ot/formats';
import * as node from 'tfjs-ot/node';
import * as spaces from 'tfjs-ot/spaces';
import * as sweep from 'tfjs-ot/sweep';
import { MAIN } from '../cli/run.js';
import recorded from '../fixtures/release-0.1.0.json';
import { scratch } from '../support/scratch.js';
import { flagsOf, outcomeOf, toPlain } from './observe.js';
import { commandFiles, programs } from './programs-0.1.0.js';

/** For `toMatchObject`: numbers agree to the accuracy that the solvers' tolerance gives. */
function roughly(value) {
  if (typeof value === 'number') {
    return expect.closeTo(value, -Math.log10(4e-4 * Math.max(1, Math.abs(value))));
  }
  if (Array.isArray(value)) return value.map(roughly);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, roughly(part)]));
}

describe('release 0.1.0', () => {
  beforeAll(() => tf.env().set('IS_TEST', true));

  test.each(Object.entries(recorded.programs))('a program: %s', async (name, expected) => {
    const entries = { tf, ot, sweep, spaces, formats, node, folder: scratch() };
    expect(toPlain(await programs[name](entries))).toMatchObject(roughly(expected));
  });

  test.each(Object.entries(recorded.flags))('the flags of %s', (command, expected) => {
    expect(flagsOf(MAIN, command)).toMatchObject(expected);
  });

  const folder = scratch(commandFiles);
  test.each(Object.entries(recorded.calls))('tfjs-ot %s', (line, expected) => {
    expect(outcomeOf(MAIN, line, folder)).toMatchObject(roughly(expected));
  });
});
