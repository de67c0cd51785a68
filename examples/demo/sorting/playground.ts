// The picture of the plan, with its draggable values and quantiles and the ε slider.
import * as Plot from '@observablehq/plot';
import { range, sort } from 'd3';
import { element, find, labelSlider } from '../site/dom.js';
import { COLORS, figure, MUTED, plot, SURFACE } from '../site/figure.js';
import { MAX_VALUE, NAMES, PLACES, type Problem } from './problem.js';

export const INPUT_COLORS = Object.values(COLORS);
const LETTER_COLORS = ['#fff', '#111', '#fff', '#111', '#111', '#fff'];

/** In pixels. */
const INSET = 18;
const RIBBON_WIDTH = 28;
const [INPUTS_Y, TARGETS_Y, OUTPUTS_Y, HEIGHT] = [44, 244, 284, 340];

interface Transport extends Problem {
  /** n · plan, by rows: the part of each input that goes to each target. */
  shares: Float32Array;
  normalized: Float32Array;
}

/** Ribbons lie side by side where they leave an input and where they reach a target. */
function ribbons({ values, quantiles, shares }: Transport, width: number) {
  const span = (RIBBON_WIDTH * MAX_VALUE) / (width - 2 * INSET);
  const arrived = quantiles.map(() => 0);
  return sort(values.keys(), (i) => values[i]).flatMap((input) => {
    let left = 0;
    return quantiles.map((quantile, target) => {
      const share = shares[input * quantiles.length + target];
      left += share;
      arrived[target] += share;
      return {
        input,
        share,
        from: values[input] + span * (left - share / 2 - 0.5),
        to: quantile + span * (arrived[target] - share / 2 - 0.5),
      };
    });
  });
}

function drawTransport(transport: Transport, width: number): Element {
  const ticks = range(MAX_VALUE + 1);
  const caption = (text: string, y: number) =>
    Plot.text([text], { x: 0, y, dx: -INSET, textAnchor: 'start', fill: MUTED, fontWeight: 600 });
  const outputs = { x: transport.normalized, y: OUTPUTS_Y };
  return plot({
    width,
    height: HEIGHT,
    ariaLabel: 'Ribbons that carry each input value to the target quantiles',
    x: { domain: [0, MAX_VALUE], range: [INSET, width - INSET], axis: null },
    y: { type: 'identity', axis: null },
    marks: [
      Plot.ruleX(ticks, { y1: INPUTS_Y, y2: OUTPUTS_Y + 14, strokeOpacity: 0.06 }),
      Plot.ruleY([INPUTS_Y, TARGETS_Y], { x1: 0, x2: MAX_VALUE, strokeOpacity: 0.25 }),
      Plot.text(ticks, { x: Plot.identity, y: OUTPUTS_Y + 26, fill: MUTED }),
      caption('Input values', 10),
      caption('Target quantiles ◆ and normalised values ●', HEIGHT - 8),
      Plot.link(ribbons(transport, width), {
        filter: ({ share }) => share > 0.002,
        x1: 'from',
        x2: 'to',
        y1: INPUTS_Y,
        y2: TARGETS_Y,
        curve: 'bump-y',
        stroke: ({ input }) => INPUT_COLORS[input],
        strokeWidth: ({ share }) => Math.max(1, share * RIBBON_WIDTH),
        // A ribbon under a pixel wide fades instead.
        strokeOpacity: ({ share }) => 0.75 * Math.min(1, share * RIBBON_WIDTH),
      }),
      Plot.dot(NAMES, { ...outputs, r: 10, fill: INPUT_COLORS, stroke: SURFACE }),
      Plot.text(NAMES, { ...outputs, dy: -1, fill: LETTER_COLORS, fontWeight: 600 }),
    ],
  });
}

/** A slider's thumb for `list[index]`, held within `limits()`. */
function addHandle(
  handle: HTMLElement,
  [list, index]: [number[], number],
  limits: () => [number, number],
  onMove: () => void,
): void {
  const track = find('#playground');
  const place = (wanted: number): void => {
    const [min, max] = limits();
    list[index] = Math.min(max, Math.max(min, Math.round(wanted * 100) / 100));
    handle.style.left = `calc(${INSET}px + ${list[index] / MAX_VALUE} * (100% - ${2 * INSET}px))`;
    handle.ariaValueNow = String(list[index]);
  };
  const move = (wanted: number): void => {
    place(wanted);
    onMove();
  };
  handle.addEventListener('pointerdown', ({ pointerId }) => handle.setPointerCapture(pointerId));
  handle.addEventListener('pointermove', ({ pointerId, clientX }) => {
    if (!handle.hasPointerCapture(pointerId)) return;
    const { left, width } = track.getBoundingClientRect();
    move((MAX_VALUE * (clientX - left - INSET)) / (width - 2 * INSET));
  });
  handle.addEventListener('keydown', (event) => {
    const step = KEY_STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    move(list[index] + step);
  });
  Object.assign(handle, { role: 'slider', tabIndex: 0, ariaValueMin: 0, ariaValueMax: MAX_VALUE });
  place(list[index]);
  track.append(handle);
}

const KEY_STEPS: Record<string, number | undefined> = {
  ArrowLeft: -0.1,
  ArrowDown: -0.1,
  ArrowRight: 0.1,
  ArrowUp: 0.1,
  PageDown: -1,
  PageUp: 1,
  Home: -MAX_VALUE,
  End: MAX_VALUE,
};

/** The slider's first stop is exact, and the other sixty cover three decades. */
function readEpsilon(slider: HTMLInputElement): number {
  const stop = slider.valueAsNumber;
  const epsilon = stop === 0 ? 0 : Number((10 ** (stop / 20 - 3)).toPrecision(2));
  labelSlider(slider, epsilon === 0 ? '0, exact' : String(epsilon));
  return epsilon;
}

/** `onChange` is called after each change to `problem`. */
export function createPlayground(onChange: () => void) {
  const slider = find<HTMLInputElement>('#epsilon');
  const problem: Problem = {
    values: [5.9, 2.6, 4.9, 8.6, 3.9, 6.8],
    quantiles: [0.4, 1.5, 2.8, 4.4, 6.6, 9.6],
    epsilon: readEpsilon(slider),
  };
  slider.addEventListener('input', () => {
    problem.epsilon = readEpsilon(slider);
    onChange();
  });
  const { values, quantiles } = problem;
  NAMES.forEach((name, i) => {
    const handle = element('div', { className: 'handle', ariaLabel: `Input ${name}` }, name);
    const colors = { background: INPUT_COLORS[i], color: LETTER_COLORS[i] };
    Object.assign(handle.style, colors, { top: `${INPUTS_Y}px` });
    addHandle(handle, [values, i], () => [0, MAX_VALUE], onChange);
  });
  PLACES.forEach((place, j) => {
    const handle = element('div', { className: 'handle target', ariaLabel: `${place} quantile` });
    handle.style.top = `${TARGETS_Y}px`;
    // A gap keeps the quantiles increasing, and keeps one from hiding another.
    const limits = (): [number, number] => [
      j === 0 ? 0 : Math.round(100 * quantiles[j - 1] + 20) / 100,
      j === PLACES.length - 1 ? MAX_VALUE : Math.round(100 * quantiles[j + 1] - 20) / 100,
    ];
    addHandle(handle, [quantiles, j], limits, onChange);
  });
  find('#playground').style.height = `${HEIGHT}px`;
  return { problem, showTransport: figure('#ribbons', drawTransport) };
}
