// A worker of a `Team`. Its programs must not import tf.js, which takes long to load.
import { parentPort, workerData } from 'node:worker_threads';
import { bayesPasses } from '../models/bayes/passes.js';
import { sharedSteps } from '../models/training/host/shared-step.js';
import { posteriorMaps } from '../models/training/start/posterior.js';
import { factorPasses } from '../numeric/nmf/passes.js';
import { takeTasks } from '../numeric/team.js';
import type { Briefing, Program, Round } from '../numeric/team.js';
import { nearestSearches } from './nearest-job.js';

const PROGRAMS: Program<unknown, unknown>[] = [
  factorPasses,
  bayesPasses,
  posteriorMaps,
  sharedSteps,
  nearestSearches,
];

const { name, data, usesSimd } = workerData as Briefing;
const member = PROGRAMS.find((program) => program.name === name)!.start(data);
if (member.usesSimd === usesSimd) {
  parentPort!.on('message', (round: Round<unknown>) => Array.from(takeTasks(member, round)));
}
