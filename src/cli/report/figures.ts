import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom/worker';
import { html, Markup } from './html.js';

/** From Okabe and Ito's palette, which colour-blind readers can tell apart. */
export const BLUE = '#0072b2';
export const ORANGE = '#d55e00';
export const GREY = '#98a1b0';

const { document } = parseHTML('<html></html>');

export function formatTick(value: number): string {
  const notation = Math.abs(value) >= 1e4 ? 'compact' : 'standard';
  return value.toLocaleString('en-US', { notation, maximumSignificantDigits: 4 });
}

/** For a place in a figure. The end of a name is kept, since it often is what differs. */
export function shortened(name: string): string {
  const letters = [...name];
  return letters.length > 22
    ? `${letters.slice(0, 11).join('')}…${letters.slice(-10).join('')}`
    : name;
}

export function plot(options: Plot.PlotOptions): Markup {
  const style = { fontSize: '12px', overflow: 'visible' };
  const svg = Plot.plot({ document, style, marginLeft: 48, marginBottom: 38, ...options });
  return new Markup(svg.outerHTML);
}

export function figure(title: string, content: Markup): Markup {
  return html`<figure>
    <h3>${title}</h3>
    ${content}
  </figure>`;
}

/** As many columns as fit, each at least `least` pixels wide. */
export function grid(least: number, figures: Markup[]): Markup {
  return html`<div class="grid" style="--least: ${least}px">${figures}</div>`;
}

export function legend(series: { name: string; colour: string }[]): Markup {
  const keys = series.map(
    ({ name, colour }) => html`<span><i style="background: ${colour}"></i>${name}</span>`,
  );
  return html`<p class="legend">${keys}</p>`;
}

/** The quantile function of the values that are present, as at most 100 points. */
export function quantileCurve(values: ArrayLike<number>): [level: number, value: number][] {
  const sorted = Float64Array.from(values)
    .filter((value) => !Number.isNaN(value))
    .sort();
  const count = Math.min(sorted.length, 100);
  return Array.from({ length: count }, (_, k) => {
    const level = count > 1 ? k / (count - 1) : 0.5;
    return [level, sorted[Math.round(level * (sorted.length - 1))]];
  });
}
