// The picture before and after, on either side of a line that can be dragged.
import { find } from '../site/dom.js';

export function paint(selector: string, pixels: ImageData): void {
  const canvas = find<HTMLCanvasElement>(selector);
  canvas.width = pixels.width;
  canvas.height = pixels.height;
  canvas.getContext('2d')!.putImageData(pixels, 0, 0);
}

/** Returns a function that shows a new pair. */
export function createComparison(): (before: ImageData, after: ImageData) => void {
  const frame = find('#comparison');
  const divider = find<HTMLInputElement>('#divider');
  const place = () => frame.style.setProperty('--divider', `${divider.value}%`);
  // The slider serves the keyboard. A finger could move it only by its thumb.
  const follow = ({ buttons, clientX, pointerId }: PointerEvent): void => {
    if (buttons !== 1) return;
    frame.setPointerCapture(pointerId);
    const { left, width } = frame.getBoundingClientRect();
    divider.valueAsNumber = (100 * (clientX - left)) / width;
    place();
  };
  frame.addEventListener('pointerdown', follow);
  frame.addEventListener('pointermove', follow);
  divider.addEventListener('input', place);
  place();
  let shown: ImageData | undefined;
  return (before, after) => {
    if (before !== shown) paint('#before', (shown = before));
    paint('#after', after);
    frame.style.setProperty('--aspect', String(after.width / after.height));
  };
}
