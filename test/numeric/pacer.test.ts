import { Pacer } from '../../src/numeric/pacer.js';

test.each([
  ['Node', setImmediate],
  ['a page', undefined],
])('a pause in %s needs no timer, and lets timers fire', async (_, immediate) => {
  const original = globalThis.setImmediate;
  let hasFired = false;
  setTimeout(() => (hasFired = true), 5);
  const timers = jest.spyOn(globalThis, 'setTimeout');
  globalThis.setImmediate = immediate;
  try {
    const pacer = new Pacer();
    for (let pauses = 0; pauses < 1e5 && !hasFired; pauses++) await pacer.pause();
    expect(hasFired).toBe(true);
    expect(timers).not.toHaveBeenCalled();
  } finally {
    globalThis.setImmediate = original;
    timers.mockRestore();
  }
});
