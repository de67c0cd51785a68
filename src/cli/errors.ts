import { getSystemErrorMap } from 'node:util';

/** The input or the output folder will not do. */
export class UserError extends Error {
  override name = 'UserError';
}

/** The flags do not go together. */
export class UsageError extends UserError {}

export function toFlag(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The parsers' messages name options as a program would pass them. */
export function withFlags(message: string): string {
  return message
    .replace('with the option `header`', 'with --header or --no-header')
    .replace(/the option `(\w+)`/g, (_, option) => toFlag(option));
}

/** One message for a mistake of the user's, and a stack for one of ours. */
export function explain(error: unknown): string {
  const { name, message = '', stack, errno, path } = Object(error) as NodeJS.ErrnoException;
  if (name === 'UserError' || name === 'FormatError') return withFlags(message);
  if (name === 'WriteError') return message;
  const cause = errno === undefined ? undefined : getSystemErrorMap().get(errno)?.[1];
  if (cause) return path ? `${path}: ${cause}.` : `${cause}.`;
  if (/allocation failed|^Invalid typed array length/i.test(message)) {
    return 'there is not enough memory. Keep less of the data, with --top-features or --points.';
  }
  // The library's own refusals start with the function that was called.
  const refusal = /^[\w.]+: (.*)/s.exec(message)?.[1];
  return (
    refusal?.replace('learningRate', '--learning-rate') ??
    `this is a fault in tfjs-ot.\n${stack ?? error}`
  );
}
