import { z } from 'zod';
import { ENGINE_KINDS, isBuiltInEngine } from '../../engines/engine-table.js';
import { FINDING_CLASSES } from '../../fuzz/compare/divergence.js';
import { storedProfile } from '../../fuzz/scenarios/stored-finding.js';
import { DocumentError } from '../../scenario/errors.js';
import { address, byteString, integer, parseWith, record, word } from '../../scenario/field-schemas.js';
import { LIMITS } from '../../scenario/limits.js';
import { statusSchema } from '../../scenario/parse-outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import { value128 } from '../../scenario/schema.js';
import { toJson } from '../../scenario/serialize.js';
import { suggestion } from '../../scenario/suggest.js';

const EXPECT_VERSION = 1;

/** Stands for the real board, or for what a report's log says that it gave. */
export const BOARD_ENGINE = 'board';

const expectedCall = record({
  region: z.string().optional(),
  op: word(['read', 'write', 'signal']),
  offset: address,
  size: integer(0, 64),
  value: value128.optional(),
});

/** Only what is stated is checked. */
const expectedStep = record({
  step: integer(0, LIMITS.steps),
  status: statusSchema.optional(),
  value: value128.optional(),
  data: byteString(LIMITS.bufferBytes).readonly().optional(),
  pages: z.array(address).readonly().optional(),
  calls: z.array(expectedCall).optional(),
});

const isOutsideEngine = (name: string): boolean =>
  ENGINE_KINDS.some(({ usage }) => usage.startsWith(`${/^([^:]+:)./.exec(name)?.[1]}<`));

/** A misspelt name would otherwise pass as an outside engine, and never be checked. */
const engineName = z.string().superRefine((name, context) => {
  if (name === BOARD_ENGINE || isBuiltInEngine(name) || isOutsideEngine(name)) return;
  const hint = suggestion(name, ['reference', 'fast', 'qemu-model', 'rfc-model', BOARD_ENGINE]);
  context.addIssue({ code: 'custom', message: `unknown engine ${JSON.stringify(name)}${hint}` });
});

/** What some engines give. */
const expectation = record({
  engines: z.array(engineName).min(1, 'needs at least one engine'),
  /** The class of their divergence from `reference`. Absent: they agree with it. */
  diverges: word(FINDING_CLASSES).optional(),
  /** What they were found with, beyond any profile of their own. */
  profile: storedProfile.optional(),
  steps: z.array(expectedStep).default([]),
});

const expectSchema = record({
  version: z.literal([EXPECT_VERSION, `${EXPECT_VERSION}`], {
    error: `this release reads expectations of version ${EXPECT_VERSION}`,
  }),
  outcomes: z.array(expectation),
});

export type ExpectedCall = z.output<typeof expectedCall>;
export type ExpectedStep = z.output<typeof expectedStep>;
export type Expectation = z.output<typeof expectation>;

/** The `expect` key of a scenario file. */
export function parseExpectations(json: unknown, scenario: Scenario): Expectation[] {
  const outcomes = parseWith(z.object({ expect: expectSchema.optional() }), json).expect?.outcomes ?? [];
  const seen = new Set<string>();
  outcomes.forEach(({ engines, steps }, index) => {
    const path = ['expect', 'outcomes', index];
    engines.forEach((engine, i) => {
      if (seen.has(engine)) throw new DocumentError([...path, 'engines', i], `${engine} is listed twice`);
      seen.add(engine);
    });
    const beyond = steps.findIndex(({ step }) => step >= scenario.steps.length);
    if (beyond >= 0) {
      const cause = `steps count from 0, and the scenario has ${scenario.steps.length}`;
      throw new DocumentError([...path, 'steps', beyond, 'step'], cause);
    }
  });
  return outcomes;
}

export function expectationsToJson(outcomes: readonly Expectation[]): unknown {
  return outcomes.length > 0 ? toJson({ version: EXPECT_VERSION, outcomes }) : undefined;
}

/** The engines that a file may have run without the user naming them. */
export function builtInEnginesOf(expectations: readonly Expectation[]): string[] {
  return expectations.flatMap(({ engines }) => engines).filter(isBuiltInEngine);
}

export function expectationOf(expectations: readonly Expectation[], engine: string): Expectation | undefined {
  return expectations.find(({ engines }) => engines.includes(engine));
}
