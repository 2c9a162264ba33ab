import { z } from 'zod';
import { parseFindingRecord, type FindingRecord } from '../../fuzz/scenarios/finding-record.js';
import { formatJson } from '../../host/format-json.js';
import { boardToJson, parseBoard, type Board } from '../../qemu/board/board.js';
import { parseWith, record, versionField, withoutNulls } from '../../scenario/field-schemas.js';
import { parseScenario } from '../../scenario/parse.js';
import type { Scenario } from '../../scenario/scenario.js';
import { scenarioToJson } from '../../scenario/serialize.js';
import type { Step } from '../../scenario/step.js';
import { crashSchema } from './crash.js';
import { expectationsToJson, parseExpectations, type Expectation } from './expectations.js';

const PROVENANCE_VERSION = 1;

const provenanceSchema = record({
  version: versionField(PROVENANCE_VERSION),
  /** What the report does not say, and any verdict rests on. */
  assumed: z.array(z.string()).optional(),
  /** What the report has and the case lacks. */
  dropped: z.array(z.string()).optional(),
  crash: crashSchema.optional(),
  /** For a result of `shrink` or `reproduce`: the mark of its input. */
  madeFrom: z.string().optional(),
});

/** What a case keeps of the report that it was made from. */
type Provenance = Omit<z.output<typeof provenanceSchema>, 'version'>;

/** A scenario with what its file keeps beside it. */
export interface Case {
  scenario: Scenario;
  expectations: Expectation[];
  board?: Board;
  imported?: Provenance;
  finding?: FindingRecord;
}

export function parseCase(given: unknown): Case {
  const scenario = parseScenario(given);
  const json = withoutNulls(given);
  return {
    scenario,
    expectations: parseExpectations(json, scenario),
    board: parseBoard(json, scenario),
    imported: parseWith(z.object({ imported: provenanceSchema.optional() }), json).imported,
    finding: parseFindingRecord(json),
  };
}

function provenanceToJson({ assumed, dropped, crash, madeFrom }: Provenance): object | undefined {
  const some = (list?: string[]): string[] | undefined => (list?.length ? list : undefined);
  const fields = { crash, assumed: some(assumed), dropped: some(dropped), madeFrom };
  return Object.values(fields).some(Boolean) ? { version: PROVENANCE_VERSION, ...fields } : undefined;
}

type SavedCase = Partial<Case> & Pick<Case, 'scenario'>;

export function caseToJson(
  { scenario, expectations = [], board, imported }: SavedCase,
  finding?: object,
): object {
  return {
    ...scenarioToJson(scenario),
    board: board && boardToJson(board),
    imported: imported && provenanceToJson(imported),
    expect: expectationsToJson(expectations),
    finding,
  };
}

export const formatCase = (subject: SavedCase, finding?: object): string =>
  formatJson(caseToJson(subject, finding));

/** A scenario that is made anew from another keeps what people wrote about that one. */
export function titledAs({ title, description, source }: Partial<Scenario>, scenario: Scenario): Scenario {
  return { ...scenario, title, description, source };
}

/** Puts steps before the scenario's own, but after those that its board carries out by itself. */
export function withStepsFirst<Subject extends Case>(subject: Subject, steps: readonly Step[]): Subject {
  const { scenario, expectations, board, imported } = subject;
  const at = board?.preloaded ?? 0;
  const moved = (step: number): number => (step < at ? step : step + steps.length);
  const crash = imported?.crash;
  return {
    ...subject,
    scenario: { ...scenario, steps: [...scenario.steps.slice(0, at), ...steps, ...scenario.steps.slice(at)] },
    expectations: expectations.map((expectation) => ({
      ...expectation,
      steps: expectation.steps.map((wanted) => ({ ...wanted, step: moved(wanted.step) })),
    })),
    board: board && {
      ...board,
      control: board.control?.map((one) => ({ ...one, before: moved(one.before) })),
    },
    imported:
      crash?.step === undefined ? imported : { ...imported, crash: { ...crash, step: moved(crash.step) } },
  };
}
