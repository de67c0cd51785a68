// A fresh start, and the choices that the caller has left open: the rank, and how long to train.
// Each is made by rehearsing with some entries held out.
import { toEncoder } from '../../bayes/encoder.js';
import { fitBayesian } from '../../bayes/fit.js';
import type { BayesianFit } from '../../bayes/fit.js';
import { rankAtGap } from '../../bayes/spectrum.js';
import { Split } from '../../data/split.js';
import { DEFINITIONS, isRegularized } from '../../definitions/index.js';
import { scaleWeights } from '../../network/units.js';
import { zeroWeights } from '../../network/weights.js';
import type { Settings } from '../../settings.js';
import type { Start } from '../contracts.js';
import type { FitPlan } from '../fit-options.js';
import { heldOutLossAfter, Rehearsal } from '../rehearsal.js';
import type { Decision } from '../supervisor.js';

/** The most factors that a model picks by itself. */
const MAX_RANK = 40;
/** The ranks that NMF tries, until two in a row are no better. */
const RANK_LADDER = [1, 2, 3, 4, 6, 8, 11, 15, 20, 30, MAX_RANK];
const LADDER_EPOCHS = 60;
const HELD_OUT_FRACTION = 0.1;
/** More would tell little more, and each costs the posterior rank² operations a sweep. */
const MAX_HELD_OUT = 2e5;
/** With fewer held-out entries than this, a rehearsal would tell nothing. */
const MIN_HELD_OUT = 10;
/** Training must take the held-out loss under this share of the start's: less may be luck. */
const WORTHWHILE_RATIO = 0.9;

export interface Beginning {
  caller: string;
  /** A rank of 0 is to be chosen. */
  settings: Settings;
  split: Split;
  plan: FitPlan;
}

/** Whether the fit must find out by itself how long to train. */
export function picksEpochs({ settings, plan }: Beginning): boolean {
  const isOpen = plan.validationFraction === 0 || plan.supervisor.isTrial === true;
  return isRegularized(settings) && plan.epochs === undefined && isOpen;
}

/** The split to rehearse on, unless the table is too small for one. */
export function rehearsalSplit({ settings, split }: Beginning): Split | undefined {
  const fraction = Math.min(HELD_OUT_FRACTION, MAX_HELD_OUT / split.trainingCount);
  const own = split.heldOutCount ? split : new Split(split.matrix, fraction, settings.seed);
  return own.heldOutCount >= MIN_HELD_OUT ? own : undefined;
}

export async function freshStart(beginning: Beginning): Promise<Start> {
  const { settings, split, plan } = beginning;
  if (!isRegularized(settings)) {
    const rank = settings.rank || (await chooseRank(beginning));
    return roughStart({ ...settings, rank }, split, plan);
  }
  const { supervisor } = plan;
  const mustChoose = !settings.rank || picksEpochs(beginning);
  const choice: Choice = supervisor.decision ?? (mustChoose ? await rehearse(beginning) : {});
  const { rank, epochs, curves } = choice;
  supervisor.onDecision?.({ rank, epochs, curves });
  if (supervisor.isTrial && choice.best) return choice.best;
  const fit = choice.fit?.split === split ? choice.fit : await fitPosterior(beginning, split, rank);
  return { ...(await posteriorStart(settings, fit, plan)), epochs };
}

/** The start of NMF, and of the paper's unregularised fit. */
export async function roughStart(
  settings: Settings,
  split: Split,
  { signal, threads }: Partial<FitPlan> = {},
): Promise<Start> {
  const architecture = { ...settings, features: split.matrix.rows, samples: split.matrix.columns };
  const definition = DEFINITIONS[settings.kind];
  const specs = definition.graph.weights(architecture);
  const weights = zeroWeights(specs);
  await definition.start({ architecture, split, weights, signal, threads });
  return { architecture, weights: scaleWeights(specs, weights, split.matrix.scale) };
}

async function posteriorStart(
  settings: Settings,
  fit: BayesianFit,
  { threads }: FitPlan,
): Promise<Start> {
  const { split } = fit;
  const { rows: features, columns: samples, scale } = split.matrix;
  const rank = settings.rank || fit.posterior.rank;
  const architecture = { ...settings, rank, features, samples, hasEncoder: true };
  const definition = DEFINITIONS[settings.kind];
  const specs = definition.graph.weights(architecture);
  const weights = zeroWeights(specs);
  const encoder = toEncoder(fit, rank);
  await definition.startFrom!({ architecture, split, weights, threads }, fit, encoder);
  return { architecture, weights: scaleWeights(specs, weights, scale), encoder };
}

/** With neither `rank` nor one in the settings, the factors that fade are dropped. */
async function fitPosterior(
  { settings, plan }: Beginning,
  split: Split,
  rank = settings.rank,
): Promise<BayesianFit> {
  const options = { rank: rank || highestRank(split), seed: settings.seed, dropsFaded: !rank };
  const { threads, signal, supervisor } = plan;
  return fitBayesian(split, { ...options, threads, signal, onProgress: supervisor.onPosterior });
}

function highestRank({ matrix }: Split): number {
  return Math.min(MAX_RANK, matrix.rows, matrix.columns);
}

interface Choice extends Decision {
  /** The weights of those epochs, unless they have too few factors for a given rank. */
  best?: Start;
  /** The posterior of that rank, on the rehearsal's split. */
  fit?: BayesianFit;
}

/** Finds out whether training beats the posterior that it starts from. */
export async function rehearse(beginning: Beginning): Promise<Choice> {
  const { settings, plan } = beginning;
  const split = rehearsalSplit(beginning);
  if (!split) return {};
  const fit = await fitPosterior(beginning, split);
  const rank = rankAtGap(fit.posterior);
  if (!rank && !picksEpochs(beginning)) return { fit };
  const start = await posteriorStart(settings, fit, plan);
  return Rehearsal.hold(start, split, plan, async (whole) => {
    const goal = WORTHWHILE_RATIO * (await whole.heldOutLoss());
    if (rank) {
      // Trained maps can take over from the factors that only followed a curvature.
      const narrow = await fitPosterior(beginning, split, rank);
      const own = await posteriorStart({ ...settings, rank }, narrow, plan);
      const choice = await Rehearsal.hold(own, split, plan, async (rehearsal) => {
        // The curves begin at the start.
        await rehearsal.heldOutLoss();
        return chooseEpochs(rehearsal, own, goal);
      });
      const best = settings.rank ? undefined : choice.best;
      if (choice.epochs !== 0) return { ...choice, rank, best, fit: narrow };
    }
    return picksEpochs(beginning) ? { ...(await chooseEpochs(whole, start, goal)), fit } : { fit };
  });
}

async function chooseEpochs(rehearsal: Rehearsal, start: Start, goal: number): Promise<Choice> {
  const epochs = await rehearsal.bestEpochs(goal);
  if (epochs === undefined) return {};
  const { curves, bestWeights = start.weights } = rehearsal;
  return { epochs, curves, best: { ...start, weights: bestWeights } };
}

/** The rank of lowest held-out loss, for a fit that has nothing else to hold it back. */
async function chooseRank(beginning: Beginning): Promise<number> {
  const { settings, plan } = beginning;
  const split = rehearsalSplit(beginning);
  if (!split) return (await fitPosterior(beginning, beginning.split)).posterior.rank;
  let best = { rank: 1, loss: Infinity, place: 0 };
  for (const [place, rank] of RANK_LADDER.entries()) {
    if (rank > highestRank(split) || place > best.place + 2 || plan.signal?.aborted) break;
    const start = await roughStart({ ...settings, rank }, split, plan);
    const loss = await heldOutLossAfter(LADDER_EPOCHS, start, split, plan);
    if (loss < best.loss) best = { rank, loss, place };
  }
  return best.rank;
}
