export type { Bytes, Endian } from './scenario/bytes.js';
export type { Feature } from './scenario/features.js';
export type { Call, Outcome, StepOutcome } from './scenario/outcome.js';
export type { Region } from './scenario/region.js';
export type { Scenario } from './scenario/scenario.js';
export type { Step } from './scenario/step.js';
