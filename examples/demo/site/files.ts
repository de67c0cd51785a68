import type { InputFile } from 'tfjs-ot/formats';
import { find, showNotice } from './dom.js';

const MAX_MEGABYTES = 200;

async function readFile(file: File): Promise<InputFile> {
  if (file.size > MAX_MEGABYTES * 1e6) {
    throw new Error(`${file.name}: this page takes files of up to ${MAX_MEGABYTES} MB.`);
  }
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Error(`${file.name}: this cannot be read. If it is a folder, drop the files in it.`);
  });
  return { name: file.name, bytes };
}

/**
 * Hands `open` the files that are dropped anywhere on the page or picked with a file input, and the
 * element that received them. What it returns or throws is shown in `#file-notice`.
 */
export function onFiles(
  open: (files: InputFile[], receiver: Element) => Promise<string | Error>,
): void {
  const take = async (files: File[], { target }: Event): Promise<void> => {
    if (files.length === 0) return;
    showNotice('#file-notice', 'Reading…');
    const outcome = Promise.all(files.map(readFile)).then((read) => open(read, target as Element));
    showNotice('#file-notice', await outcome.catch((error: Error) => error));
    find('#file-notice').scrollIntoView({ block: 'nearest' });
  };
  for (const picker of document.querySelectorAll<HTMLInputElement>('input[type="file"]')) {
    picker.addEventListener('change', (event) => {
      void take([...picker.files!], event);
      // Otherwise picking the same file again, once it is mended, would not count as a change.
      picker.value = '';
    });
  }
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    window.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      document.body.classList.toggle('dropping', type === 'dragover');
      if (type === 'drop') void take([...event.dataTransfer.files], event);
    });
  }
}
