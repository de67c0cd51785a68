export { anchorEnergy } from './energy.js';
export type { AnchorEnergyOptions } from './energy.js';
export type { PreparedSpace, SpaceInput } from './input.js';
export { anchorEnergyPlan } from './plan.js';
export type { AnchorEnergyPlanOptions } from './plan.js';
export { prepare } from './prepare.js';
export { energyDistance, energyTest } from './two-sample.js';
export type { DistributionInput, EnergyTestOptions, EnergyTestResult } from './two-sample.js';
