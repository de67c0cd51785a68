import * as Plot from '@observablehq/plot';
import { find } from './dom.js';

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
export const COLORS = {
  blue: '#0072b2',
  orange: '#e69f00',
  green: '#009e73',
  pink: '#cc79a7',
  sky: '#56b4e9',
  red: '#d55e00',
};
export const INK = 'var(--ink)';
export const MUTED = 'var(--muted)';
export const SURFACE = 'var(--surface)';

/** A function that shows new data. It draws at most once a frame, and again on a resize. */
export function figure<Data>(
  selector: string,
  draw: (data: Data, width: number) => Element | Element[],
): (data: Data) => void {
  const container = find(selector);
  let latest: Data | undefined;
  let width = container.clientWidth;
  let frame = 0;
  const schedule = (): void => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => {
      if (latest && width > 0) container.replaceChildren(...[draw(latest, width)].flat());
    });
  };
  new ResizeObserver(() => {
    if (container.clientWidth === width) return;
    width = container.clientWidth;
    schedule();
  }).observe(container);
  return (data) => {
    latest = data;
    schedule();
  };
}

/** `Plot.plot` with the site's margins, and axis labels that stay clear of the ticks. */
export function plot({ x, y, ...options }: Plot.PlotOptions): ReturnType<typeof Plot.plot> {
  const axis = { labelAnchor: 'center', labelArrow: 'none', tickSize: 0, tickPadding: 6 } as const;
  return Plot.plot({
    height: 230,
    marginTop: 16,
    marginRight: 10,
    marginBottom: 40,
    marginLeft: 48,
    style: { font: 'inherit', overflow: 'visible' },
    x: { ...axis, ...x },
    y: { ...axis, ...y },
    ...options,
  });
}

/** The key to a chart's colours. */
export function ramp(chart: ReturnType<typeof plot>, options: Plot.LegendOptions = {}): Element {
  const style = { font: 'inherit', color: MUTED, margin: '8px auto 0' };
  return chart.legend('color', { width: 220, height: 44, ticks: 3, style, ...options })!;
}
