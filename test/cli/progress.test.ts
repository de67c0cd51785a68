import { ProgressClock } from '../../src/cli/progress-clock.js';
import { Forecast } from '../../src/cli/tables/forecast.js';

test('the time left follows from the time since the work began', () => {
  let now = 100;
  const clock = new ProgressClock(() => now);
  const at = (seconds, share) => ((now = seconds), clock.timeLeft(share));
  expect([at(100, 0), at(101, 0.1), at(110, 0.005)]).toEqual([undefined, undefined, undefined]);
  expect([at(110, 0.05), at(110, 0.2), at(110, 0.5)]).toEqual(
    ['3 min', '40 s', '10 s'].map((time) => `about ${time} left`),
  );
  expect([at(200, 0), at(204, 0.5)]).toEqual([undefined, 'about 4 s left']);
});

test('a log gets no line in a short run, and few in a long one', () => {
  let now = 0;
  const clock = new ProgressClock(() => now);
  const lines = [];
  for (; now < 3600; now++) if (clock.isLineDue()) lines.push(now);
  expect(lines.slice(0, 3)).toEqual([10, 20, 30]);
  expect(lines.length).toBeLessThan(50);
});

test('the forecast rises to 1 over planned fits, and stays under it in one that runs long', () => {
  const workload = { entries: 1e6, nonZeros: 1e5, usesAdam: false };
  const fits = [
    { kind: 'qmf', rank: 5 },
    { kind: 'nmf', rank: 5, epochs: 3 },
  ];
  const forecast = new Forecast(workload, fits);
  const shares = [];
  fits.forEach((fit) => {
    forecast.beginFit(fit);
    for (let epoch = 0; epoch < (fit.epochs ?? 100); epoch++) {
      forecast.endEpoch();
      shares.push(forecast.share);
    }
  });
  expect(shares).toEqual(shares.toSorted((a, b) => a - b));
  expect(shares[99]).toBeLessThan(0.9);
  expect(shares.at(-1)).toBe(1);
});
