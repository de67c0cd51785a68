import { highlight } from 'sugar-high';

export function find<Found extends HTMLElement = HTMLElement>(selector: string): Found {
  const found = document.querySelector<Found>(selector);
  if (!found) throw new Error(`The page has no ${selector}`);
  return found;
}

/** Strings become text nodes, so a name from a file is never read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** The value of the checked radio button in a group. */
export function chosen<Value extends string>(name: string): Value {
  return find<HTMLInputElement>(`input[name="${name}"]:checked`).value as Value;
}

/** Each option's value is its position. */
export function fillOptions(select: HTMLSelectElement, labels: string[], selected = 0): void {
  select.length = 0;
  labels.forEach((label, i) => select.add(new Option(label, String(i), false, i === selected)));
}

/** Shows a slider's value beside it, and gives screen readers the same words. */
export function labelSlider(slider: HTMLInputElement, text: string): void {
  find(`output[for="${slider.id}"]`).textContent = text;
  slider.ariaValueText = text;
}

export function showCode(selector: string, code: string): void {
  find(selector).innerHTML = highlight(code);
}

export function download(blob: Blob, name: string): void {
  const href = URL.createObjectURL(blob);
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** An empty notice is hidden. */
export function showNotice(selector: string, message: string | Error = ''): void {
  const notice = find(selector);
  notice.textContent = message instanceof Error ? message.message : message;
  notice.classList.toggle('error', message instanceof Error);
}

export function reportFailure(error: Error): void {
  showNotice('#failure', error);
}

let tasksRunning = 0;

/**
 * Runs `task` on request, one run at a time. Requests made during a run share one more. A request
 * resolves when no run is left, and a failure is shown on the page until the next run.
 */
export function coalesce(task: () => Promise<void>): () => Promise<void> {
  let running: Promise<void> | undefined;
  let isStale = false;
  let hasFailed = false;
  const run = async (): Promise<void> => {
    document.body.classList.toggle('busy', ++tasksRunning > 0);
    while (isStale) {
      if (hasFailed) showNotice('#failure');
      isStale = hasFailed = false;
      await task().catch((error: Error) => {
        hasFailed = true;
        reportFailure(error);
      });
    }
    running = undefined;
    document.body.classList.toggle('busy', --tasksRunning > 0);
  };
  return () => {
    isStale = true;
    return (running ??= run());
  };
}
