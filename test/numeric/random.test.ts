import { normalRandom, seededRandom, shuffle } from '../../src/numeric/random';

test('every order is as likely after a shuffle', () => {
  const random = seededRandom(1);
  const counts = {};
  for (let draw = 0; draw < 12_000; draw++) {
    const order = shuffle([...'abc'], random).join('');
    counts[order] = (counts[order] ?? 0) + 1;
  }
  expect(Object.values(counts)).toBeAllClose(Array(6).fill(2000), 150);
});

test('normal numbers have the moments of a normal distribution', () => {
  const values = Array.from({ length: 50_000 }, normalRandom(seededRandom(1)));
  const moment = (power) => values.reduce((sum, value) => sum + value ** power, 0) / values.length;
  expect([1, 2, 3, 4].map(moment)).toBeAllClose([0, 1, 0, 3], 0.04, 0.02);
});
