// What is recorded of a release, and seen again in today's build.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

/** A result as JSON would hold it, with tensors and typed arrays as plain ones. */
export function toPlain(value) {
  if (typeof value?.arraySync === 'function') return toPlain(value.arraySync());
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value, toPlain);
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (typeof value !== 'object' || value === null) return value ?? null;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, toPlain(part)]));
}

function call(main, args, cwd) {
  return execFileSync(process.execPath, [main, ...args], { cwd, encoding: 'utf8', stdio: 'pipe' });
}

/** Each spelling of each flag in a command's help: whether it takes a value, and its choices. */
export function flagsOf(main, command) {
  const flags = {};
  for (const entry of call(main, [command, '--help'])
    .split(/\n(?= {2}-)/)
    .slice(1)) {
    const [, spellings, placeholder] = /^ {2}((?:-\w, )?--[\w-]+)( <)?/.exec(entry);
    const listed = /choices:((?:\s+"[^"]*",?)+)/.exec(entry)?.[1] ?? '';
    const choices = [...listed.matchAll(/"([^"]*)"/g)].map(([, choice]) => [choice, true]);
    for (const spelling of spellings.split(', ')) {
      flags[spelling] = { takesValue: Boolean(placeholder), choices: Object.fromEntries(choices) };
    }
  }
  return flags;
}

/** The type of each field in place of its value. The first entry of an array stands for all. */
function outline(value) {
  if (Array.isArray(value)) return value.slice(0, 1).map(outline);
  if (typeof value !== 'object' || value === null) return typeof value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, outline(part)]));
}

/** What a call printed, and the files that it wrote. Of a fit, which may get better, the outline. */
export function outcomeOf(main, line, folder) {
  const args = line.split(' ');
  const printed = JSON.parse(call(main, args, folder));
  const out = join(folder, /(?: -o| --out) (\S+)/.exec(line)?.[1] ?? 'none');
  const files = existsSync(out) ? readdirSync(out).map((name) => [name, true]) : [];
  const isFit = ['factorize', 'transform'].includes(args[0]);
  return { printed: isFit ? outline(printed) : printed, files: Object.fromEntries(files) };
}
