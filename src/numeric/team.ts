// Threads that work through numbered tasks on shared arrays. The calling thread is one of them, so
// work begins at once, and the others join as they start. Only Node provides others: src/node/team.ts.
import { Pacer } from './pacer.js';

/**
 * Work that can be shared. Which thread takes a task is chance. So that the result is not, the tasks
 * must be cut without regard to the threads, and each must write only to places of its own.
 */
export interface Program<Data, Command> {
  /** By which a worker finds it, in src/node/team-worker.ts. */
  name: string;
  /** Called once on each thread. Arrays from `teamArray` are shared, and the rest is copied. */
  start(data: Data): Member<Command>;
}

/** One thread's part in a program. */
export interface Member<Command> {
  /** Threads whose arithmetic differs from the calling thread's take no tasks. */
  usesSimd: boolean;
  /** Called before the thread's first task of each command. */
  prepare(command: Command): void;
  runTask(task: number): void;
}

/** What a worker is started with. */
export interface Briefing {
  name: string;
  data: unknown;
  usesSimd: boolean;
}

/** What a worker is sent for each command. */
export interface Round<Command> {
  command: Command;
  tasks: number;
  /** The tasks that have been taken, and those that are done. */
  counters: Int32Array;
}

export interface Workers {
  send(round: Round<unknown>): void;
  /** Throws if a worker has failed. */
  check(): void;
  stop(): Promise<void>;
}

/** Starts up to `count` workers. */
export type Launcher = (count: number, briefing: Briefing) => Workers | undefined;

const TAKEN = 0;
const DONE = 1;
/** How long to wait for the workers before giving way to the event loop, which reports failures. */
const WAIT_MS = 20;

let launch: Launcher | undefined;

export function setLauncher(launcher: Launcher): void {
  launch = launcher;
}

export function canStartThreads(): boolean {
  return launch !== undefined;
}

/** Zeros that a team of so many threads can all read and write. */
export function teamArray<Values>(
  Type: { new (buffer: ArrayBuffer): Values; BYTES_PER_ELEMENT: number },
  length: number,
  threads: number,
): Values {
  const Memory = threads > 1 && launch ? SharedArrayBuffer : ArrayBuffer;
  return new Type(new Memory(length * Type.BYTES_PER_ELEMENT) as ArrayBuffer);
}

/** The array itself if such a team can share it, and otherwise a copy that it can. */
export function toTeamArray<Values extends Float32Array | Uint32Array>(
  array: Values,
  threads: number,
): Values {
  if (threads === 1 || !launch || array.buffer instanceof SharedArrayBuffer) return array;
  const Type = array.constructor as Parameters<typeof teamArray<Values>>[0];
  const copy = teamArray(Type, array.length, threads);
  copy.set(array);
  return copy;
}

/** Runs the tasks that no other thread has taken, and yields after each. */
export function* takeTasks<Command>(
  member: Member<Command>,
  { command, tasks, counters }: Round<Command>,
): Generator<void> {
  let task = Atomics.add(counters, TAKEN, 1);
  if (task < tasks) member.prepare(command);
  for (; task < tasks; task = Atomics.add(counters, TAKEN, 1)) {
    member.runTask(task);
    if (Atomics.add(counters, DONE, 1) === tasks - 1) Atomics.notify(counters, DONE);
    yield;
  }
}

export class Team<Data, Command> {
  private readonly member: Member<Command>;
  private readonly workers?: Workers;
  private readonly pacer = new Pacer();

  constructor(
    program: Program<Data, Command>,
    data: Data,
    private readonly threads: number,
  ) {
    this.member = program.start(data);
    const briefing = { name: program.name, data, usesSimd: this.member.usesSimd };
    if (threads > 1) this.workers = launch?.(threads - 1, briefing);
  }

  /** Resolves when tasks 0 to `tasks` − 1 are done. It gives way to the event loop meanwhile. */
  async run(command: Command, tasks: number): Promise<void> {
    const { pacer, workers } = this;
    const counters = teamArray(Int32Array, 2, this.threads);
    const round = { command, tasks, counters };
    workers?.send(round);
    const ownTasks = takeTasks(this.member, round);
    while (!ownTasks.next().done) if (pacer.isDue()) await pacer.pause();
    for (let done; (done = Atomics.load(counters, DONE)) < tasks; workers?.check()) {
      if (Atomics.wait(counters, DONE, done, WAIT_MS) === 'timed-out') await pacer.pause();
    }
  }

  /** Runs the tasks at once, on the calling thread. */
  runAlone(command: Command, tasks: number): void {
    this.member.prepare(command);
    for (let task = 0; task < tasks; task++) this.member.runTask(task);
  }

  /** Ends the workers. */
  async close(): Promise<void> {
    await this.workers?.stop();
  }
}
