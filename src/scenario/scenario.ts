import type { Endian } from './bytes.js';
import { hasDevice, type DeviceFields, type DeviceRegion, type Region } from './region.js';
import type { Step } from './step.js';

export const SCENARIO_VERSION = 1;

/** A memory map and the steps to run on it, with defaults filled in. Treated as immutable. */
export interface Scenario {
  title?: string;
  description?: string;
  source?: string;
  cpuEndian: Endian;
  root: string;
  regions: readonly Region[];
  steps: readonly Step[];
}

/** The same scenario with some fields of its devices replaced. */
export function withDevices(
  scenario: Scenario,
  fieldsFor: (region: DeviceRegion) => Partial<DeviceFields> | undefined,
): Scenario {
  const regions = scenario.regions.map((region) =>
    hasDevice(region) ? { ...region, ...fieldsFor(region) } : region,
  );
  return { ...scenario, regions };
}
