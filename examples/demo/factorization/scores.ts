// A tile for each model. It is the charts' legend, and chooses the model that is shown.
import { format, least } from 'd3';
import { element, find } from '../site/dom.js';
import { LINES } from './charts.js';
import type { Kind, View } from './worker.js';

const FORMULAS: Record<Kind, string> = {
  NMF: 'X ≈ UV',
  QMF: 'X ≈ T(UV)',
  QMFQ: 'X ≈ T(NMF(T′(X)))',
};
const threeDigits = format('.3r');

function createTile(kind: Kind): HTMLElement {
  const tile = find<HTMLTemplateElement>('#tile').content.firstElementChild!.cloneNode(
    true,
  ) as HTMLElement;
  tile.id = kind;
  Object.assign(tile.querySelector('input')!, {
    value: kind,
    ariaLabel: kind,
    checked: kind === 'QMF',
  });
  Object.assign(tile.querySelector('svg')!.style, LINES[kind]);
  tile.querySelector('b')!.after(element('small', {}, FORMULAS[kind]));
  tile.querySelector('b')!.textContent = kind;
  return tile;
}

export function createTiles(): void {
  find('#models').append(...(Object.keys(FORMULAS) as Kind[]).map(createTile));
}

/** A model that is not among `kinds` cannot be chosen. */
export function offerModels(kinds: Kind[]): void {
  for (const kind of Object.keys(FORMULAS) as Kind[]) {
    const radio = find<HTMLInputElement>(`#${kind} input`);
    find(`#${kind}`).hidden = radio.disabled = !kinds.includes(kind);
    if (radio.disabled && radio.checked)
      find<HTMLInputElement>(`#${kinds[0]} input`).checked = true;
  }
}

export function showScores({ models }: View): void {
  for (const { kind, start, history, isDone } of models) {
    // A fit that has ended goes back to its best epoch, which may be its start: epoch 0.
    const losses = isDone
      ? least([start!, ...history], ({ heldOut }) => heldOut)!
      : history.at(-1)!;
    find(`#${kind} .training`).textContent = threeDigits(losses.training);
    find(`#${kind} .held-out`).textContent = threeDigits(losses.heldOut);
    find(`#${kind} .epoch`).textContent = String(history.indexOf(losses) + 1);
    find(`#${kind} .epoch-label`).textContent = isDone ? 'best epoch' : 'epoch';
  }
}
