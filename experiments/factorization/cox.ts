// Cox's proportional hazards with one covariate, and the same from R for comparison.
import { spawnSync } from 'node:child_process';

export interface Patient {
  time: number;
  /** 1 for a death, and 0 if follow-up ended first. */
  event: number;
}

/** P(|Z| > z) for a standard normal Z, by Craig's integral, which keeps small values precise. */
function twoSidedP(z: number): number {
  const steps = 2000;
  let sum = 0;
  for (let k = 0; k < steps; k++) {
    sum += Math.exp(-(z ** 2) / (2 * Math.sin(((k + 0.5) * Math.PI) / (2 * steps)) ** 2));
  }
  return sum / steps;
}

/** The Wald p-value, by Newton's method on the partial likelihood with Efron's handling of ties. */
export function coxP(patients: Patient[], covariate: number[]): number {
  const largest = Math.max(...covariate.map(Math.abs));
  const all = patients.map((patient, i) => ({ ...patient, x: covariate[i] / largest }));
  const deathTimes = new Set(all.filter(({ event }) => event).map(({ time }) => time));
  for (let beta = 0, step = 0; step < 100; step++) {
    // Σ xᵖ exp(β x) over a group, for p = 0, 1 and 2.
    const riskSums = (group: typeof all) =>
      [0, 1, 2].map((p) => group.reduce((sum, { x }) => sum + x ** p * Math.exp(beta * x), 0));
    let score = 0;
    let information = 0;
    for (const now of deathTimes) {
      const dead = all.filter(({ time, event }) => event && time === now);
      const atRisk = riskSums(all.filter(({ time }) => time >= now));
      const tied = riskSums(dead);
      dead.forEach(({ x }, k) => {
        const [s0, s1, s2] = atRisk.map((sum, p) => sum - (k / dead.length) * tied[p]);
        score += x - s1 / s0;
        information += s2 / s0 - (s1 / s0) ** 2;
      });
    }
    if (Math.abs(score) < 1e-9) return twoSidedP(beta * Math.sqrt(information));
    beta += Math.max(-1, Math.min(1, score / information));
  }
  throw new Error("Cox's regression did not converge");
}

/** The p-value of each covariate from R's survival package, or undefined without it. */
export function coxPFromR(patients: Patient[], covariates: number[][]): number[] | undefined {
  const script =
    'library(survival); d <- read.table(file("stdin")); for (x in d[-(1:2)]) ' +
    'cat(format(summary(coxph(Surv(d$V1, d$V2) ~ x))$coefficients[5], digits = 12), "")';
  const input = patients
    .map(({ time, event }, i) => `${[time, event, ...covariates.map((x) => x[i])].join(' ')}\n`)
    .join('');
  const { status, stdout } = spawnSync('Rscript', ['-e', script], { input, encoding: 'utf8' });
  return status === 0 ? stdout.trim().split(' ').map(Number) : undefined;
}
