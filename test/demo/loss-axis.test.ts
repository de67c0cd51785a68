import { buildSync } from 'esbuild';

// d3 ships as ESM only, so it is bundled as it is for the page.
const { outputFiles } = buildSync({
  entryPoints: ['examples/demo/factorization/loss-axis.ts'],
  bundle: true,
  globalName: 'bundle',
  write: false,
});
const { lossAxis } = new Function(`${outputFiles[0].text}; return bundle;`)();

test('the loss axis has labels, and they stay apart, over any range', () => {
  const height = 194;
  for (let low = 1e-9; low < 1e9; low *= 3.7) {
    for (const ratio of [1.44, 2, 3, 6, 10, 25, 100, 1e3, 1e5, 1e12, 1e20]) {
      const { ticks, tickFormat } = lossAxis([low, low * ratio], height);
      const places = ticks.map((tick) => (height * Math.log(tick / low)) / Math.log(ratio));
      expect(new Set(ticks.map(tickFormat)).size).toBeGreaterThan(1);
      expect(Math.min(...places.slice(1).map((place, i) => place - places[i]))).toBeGreaterThan(20);
    }
  }
});
