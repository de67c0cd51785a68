#!/usr/bin/env node
import { CommanderError } from 'commander';
import { enableThreads } from '../node/team.js';
import { explain, UsageError } from './errors.js';
import { createProgram } from './program.js';
import { terminal } from './terminal.js';

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') terminal.error(`cannot write the output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});

enableThreads();

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    terminal.error(explain(error));
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
// A GPU device would keep the process alive.
process.stderr.write('', () => process.stdout.write('', () => process.exit()));
