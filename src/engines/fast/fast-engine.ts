import { ALL_FEATURES } from '../../scenario/features.js';
import type { Engine } from '../engine.js';
import { inProcessEngine } from '../in-process.js';
import { runFast } from './run-fast.js';

export function fastEngine(name: string, run: typeof runFast = runFast): Engine {
  return inProcessEngine({ name, features: ALL_FEATURES, exact: true, mayHang: true, run });
}
