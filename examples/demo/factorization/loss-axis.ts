import { format, greatest, max, pairs, range, scaleLog, ticks } from 'd3';

/** In pixels: between two labels, for a digit, and for the axis's title beside the labels. */
const LEAST_GAP = 22;
const DIGIT_WIDTH = 7.8;
const TITLE_WIDTH = 32;

const formatTick = (tick: number) => format(tick >= 1e3 ? '~s' : tick < 1e-3 ? '~e' : '~g')(tick);

/** A log axis that is `height` pixels tall, with as many round values as stay clear of each other. */
export function lossAxis(domain: number[], height: number) {
  const scale = scaleLog(domain, [0, height]);
  const [least, most] = domain;
  const multiples = (digits: number[], decadesApart = 1) =>
    range(Math.floor(Math.log10(least)), Math.log10(most) + 1)
      .filter((exponent) => exponent % decadesApart === 0)
      .flatMap((exponent) => digits.map((digit) => Number(`${digit}e${exponent}`)))
      .filter((tick) => tick >= least && tick <= most);
  const isClear = (values: number[]) =>
    pairs(values).every(([low, high]) => scale(high) - scale(low) >= LEAST_GAP);
  const choices = [
    multiples([1, 2, 5]),
    multiples([1, 3]),
    ...[1, 2, 5, 10].map((decadesApart) => multiples([1], decadesApart)),
    // Within a decade or so, even steps give more.
    ...[5, 3].map((count) => ticks(least, most, count)),
  ];
  const chosen = greatest(choices.filter(isClear), ({ length }) => length) ?? [];
  const digits = max(chosen, (tick) => formatTick(tick).length) ?? 0;
  return {
    ticks: chosen,
    tickFormat: formatTick,
    margin: TITLE_WIDTH + DIGIT_WIDTH * Math.max(3, digits),
  };
}
