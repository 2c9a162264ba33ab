export type {
  CallJson,
  EngineModule,
  OutcomeJson,
  RegionJson,
  ScenarioJson,
  StepJson,
  StepOutcomeJson,
} from './engines/protocol/module-contract.js';
export type { Feature } from './scenario/features.js';
