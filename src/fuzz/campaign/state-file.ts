import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { crashSignature } from '../../host/crash.js';
import { CELL_COUNT } from '../coverage/cells.js';
import { readJsonFile } from '../../host/json-document.js';
import { packageVersion } from '../../host/package-path.js';
import { writeAtomic } from '../../host/write-atomic.js';
import { InputError } from '../../scenario/errors.js';
import { ALL_FEATURES, RESTRICTION_NAMES } from '../../scenario/features.js';
import { parseWith, versionField } from '../../scenario/field-schemas.js';
import { scenarioToJson } from '../../scenario/serialize.js';
import { subjectOf } from '../subjects.js';
import { readable } from '../scenarios/finding-record.js';
import { MAX_SHARDS, type RunSettings } from './settings.js';
import type { Run } from './state.js';
import { storedFailure, storedProfile, storedScenario } from '../scenarios/stored-finding.js';
import { tallyKeyOf, type Tally } from './tally.js';

const STATE_VERSION = 1;
const STATE_FILE = 'state.json';
/** What a run starts from and never changes, apart so that it is written only once. */
const INPUTS_FILE = 'inputs.json';

const whole = z.int().min(0);
const amount = z.number().min(0);

/** `release` is written for people. The version alone says what can be read. */
const headerSchema = z.object({ version: versionField(STATE_VERSION) });

const seenSchema = z.object({ count: z.int().min(1), first: whole });

const stateSchema = z.object({
  settings: z
    .object({
      oracle: z.string(),
      target: z.string(),
      strict: z.boolean(),
      timeoutMs: z
        .number()
        .min(1)
        .max(2 ** 31 - 1),
      profile: storedProfile.optional(),
      board: z
        .object({
          args: z.array(z.string()),
          across: z.enum(['migration', 'reset']).optional(),
          regions: z.array(z.string()).optional(),
        })
        .optional(),
      versions: z.object({ oracle: z.string().optional(), target: z.string().optional() }).optional(),
      seed: whole,
      features: z.array(z.enum([...ALL_FEATURES, ...RESTRICTION_NAMES])),
      shard: z
        .object({ index: z.int().min(1), count: z.int().max(MAX_SHARDS) })
        .refine(({ index, count }) => index <= count, { error: 'there is no such shard' })
        .optional(),
      runs: whole.optional(),
      seconds: amount.optional(),
    })
    .refine(({ runs, seconds }) => (runs === undefined) !== (seconds === undefined), {
      error: 'needs either "runs" or "seconds"',
    }),
  scenarios: whole,
  steps: whole.optional(),
  accesses: whole,
  deviceAccesses: whole,
  workedMs: amount.default(0),
  stalledMs: amount.default(0),
  seconds: amount,
  progress: z.object({
    batches: whole,
    unfinished: z
      .array(whole)
      .refine((starts) => new Set(starts).size === starts.length, { error: 'has repeats' }),
  }),
  groups: z.array(z.tuple([z.string(), seenSchema])).optional(),
  oracleFailures: z
    .array(storedFailure.extend({ scenario: storedScenario.optional(), index: whole, count: whole }))
    .default([]),
  cells: z.array(z.tuple([whole.lt(CELL_COUNT), whole, amount])),
  timeline: z.array(z.object({ seconds: amount, accesses: whole, rssBytes: whole, heapBytes: whole })),
});

function write(path: string, body: object): void {
  writeAtomic(
    path,
    `${readable(JSON.stringify({ version: STATE_VERSION, release: packageVersion(), ...body }))}\n`,
  );
}

function read<Value>(path: string, interpret: (json: unknown) => Value): Value {
  return readJsonFile(path, (json) => {
    parseWith(headerSchema, json);
    return interpret(json);
  });
}

export function saveInputs(settings: RunSettings): void {
  write(join(settings.outDir, INPUTS_FILE), subjectOf(settings).inputsToJson(settings));
}

/** One file, replaced in one step, so that what was counted and what is left to do always agree. */
export function saveState({ settings, state }: Run): void {
  const subject = subjectOf(settings);
  const unsaved = { map: undefined, guide: undefined, survey: undefined, like: undefined, outDir: undefined };
  write(join(settings.outDir, STATE_FILE), {
    settings: { ...settings, ...unsaved },
    ...state,
    findings: [...state.findings.values()].map((tally) => ({
      ...tally,
      example: subject.findingToJson(tally.example),
    })),
    groups: [...state.groups],
    oracleFailures: [...state.oracleFailures.values()].map((failure) => ({
      ...failure,
      scenario: failure.scenario && scenarioToJson(failure.scenario),
    })),
    cells: [...state.cells].map(([cell, { index, seconds }]) => [cell, index, seconds]),
  });
}

/** A run that was killed at its very start leaves only its inputs, and another may replace those. */
export function holdsForeignInputs(dir: string): boolean {
  const path = join(dir, INPUTS_FILE);
  try {
    if (existsSync(path)) read(path, (json) => parseWith(z.object({ release: z.string() }), json));
    return false;
  } catch {
    return true;
  }
}

export const holdsRun = (dir: string): boolean => existsSync(join(dir, STATE_FILE));

export function requireRun(dir: string): void {
  if (!holdsRun(dir))
    throw new InputError(
      `${dir}: ${existsSync(dir) ? `is not a run's folder: it has no ${STATE_FILE}` : 'no such folder'}`,
    );
}

/** How a finding is stored depends on the subject, which the settings name. */
function parseState(json: unknown): z.output<typeof stateSchema> & { tallies: Tally[] } {
  const saved = parseWith(stateSchema, json);
  const tally = seenSchema
    .partial({ first: true })
    .extend({ example: subjectOf(saved.settings).findingSchema })
    .transform(({ count, first, example }) => ({ count, first: first ?? example.index, example }));
  return { ...saved, tallies: parseWith(z.object({ findings: z.array(tally) }), json).findings };
}

export function loadRun(dir: string): Run {
  requireRun(dir);
  const { settings, tallies, groups, oracleFailures, cells, steps, ...rest } = read(
    join(dir, STATE_FILE),
    parseState,
  );
  const inputs = read(join(dir, INPUTS_FILE), (json) => parseWith(subjectOf(settings).inputsSchema, json));
  return {
    settings: { ...settings, ...inputs, outDir: dir },
    state: {
      ...rest,
      steps: steps ?? rest.accesses,
      oracleFailures: new Map(oracleFailures.map((failure) => [crashSignature(failure), failure])),
      findings: new Map(tallies.map((tally) => [tallyKeyOf(tally.example), tally])),
      // In a run that has no groups, each signature is one.
      groups: new Map(
        groups ?? tallies.map(({ count, first, example }) => [example.signature, { count, first }]),
      ),
      cells: new Map(cells.map(([cell, index, seconds]) => [cell, { index, seconds }])),
    },
  };
}
