import { bytesToHex, hex, type Bytes } from './bytes.js';
import type { Outcome } from './outcome.js';
import { hasDevice, MASK_NAMES, PLACEMENT_DEFAULTS, type Region, type ValidRule } from './region.js';
import { SCENARIO_VERSION, type Scenario } from './scenario.js';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

const BYTE_STRING_KEYS = new Set<string>(['init', 'contents', 'data', ...MASK_NAMES]);

/** Scenario or outcome data as JSON: bigints and byte strings in hex, absent fields left out. */
export function toJson(value: unknown): Json {
  if (typeof value === 'bigint') return hex(value);
  if (Array.isArray(value)) return value.map(toJson);
  if (typeof value !== 'object' || value === null) return value as Json;
  const json: JsonObject = {};
  for (const key in value) {
    const field: unknown = Reflect.get(value, key);
    if (field !== undefined)
      json[key] = BYTE_STRING_KEYS.has(key) ? bytesToHex(field as Bytes) : toJson(field);
  }
  return json;
}

const REGION_DEFAULTS: Record<string, unknown> = {
  ...PLACEMENT_DEFAULTS,
  targetOffset: 0n,
  endianness: 'native',
  narrowWrite: 'zero',
  romMode: true,
  dirtyLog: false,
  flushesCoalesced: false,
};

function briefRule({ min, max, unaligned, accepts }: ValidRule): object | undefined {
  if (!min && !max && !unaligned && !accepts) return undefined;
  return { min: min || undefined, max: max || undefined, unaligned: unaligned || undefined, accepts };
}

function briefRegion(region: Region): object {
  const { name, kind, parent, offset, size } = region;
  const brief: Record<string, unknown> = { name, kind, parent, offset, size };
  Object.assign(brief, region);
  for (const key in REGION_DEFAULTS) if (brief[key] === REGION_DEFAULTS[key]) brief[key] = undefined;
  if ('init' in region && region.init.length === 0) brief.init = undefined;
  if (hasDevice(region))
    Object.assign(brief, { valid: briefRule(region.valid), impl: briefRule(region.impl) });
  return brief;
}

/** The canonical form of a scenario file, with most defaults left out. */
export function scenarioToJson(scenario: Scenario): JsonObject {
  const { title, description, source, cpuEndian, root, regions, steps } = scenario;
  return toJson({
    version: SCENARIO_VERSION,
    title,
    description,
    source,
    cpuEndian,
    root: root === regions[0]?.name ? undefined : root,
    regions: regions.map(briefRegion),
    steps,
  }) as JsonObject;
}

export function outcomeToJson(outcome: Outcome): JsonObject {
  return toJson(outcome) as JsonObject;
}
