import { readable } from '../../fuzz/scenarios/finding-record.js';
import { plural } from '../../host/text.js';
import type { Board } from '../../qemu/board/board.js';
import { loaderOptionsIn } from '../../qemu/board/qemu-arguments.js';
import { endianOf } from '../../qemu/board/qtest-command.js';
import { valueOf } from '../../scenario/bytes.js';
import { atPlace } from '../../scenario/errors.js';
import { validateScenario } from '../../scenario/validate.js';
import { withStepsFirst, type Case } from '../corpus/case-file.js';
import { BOARD_ENGINE, type ExpectedStep } from '../corpus/expectations.js';
import { loadSteps } from '../loader/load.js';
import { parseLoaderOption } from '../loader/loader-option.js';
import { present } from '../wording.js';
import type { Report } from './read-report.js';
import { isPciConfig, type SplitScript } from './script-lines.js';
import type { ScriptScenario } from './script-scenario.js';

const MAX_NAMED = 5;

export interface Imported extends Case {
  /** What was assumed or left out. */
  notes: string[];
}

interface CaseParts extends ScriptScenario, SplitScript {
  /** The user named the QEMU arguments, so the files in them may be read. */
  trusted: boolean;
  assumed: string[];
}

export function droppedOf({ dropped }: Report): string[] {
  const named = dropped.map(
    ({ place, text, reason }) => `"${readable(text.slice(0, 60))}" at ${place} (${reason})`,
  );
  return named.length > MAX_NAMED
    ? [...named.slice(0, MAX_NAMED), `${named.length - MAX_NAMED} more lines`]
    : named;
}

/** Puts a scenario together with its board, what the board's loader wrote, and what its reads gave. */
export function importedCase(report: Report, parts: CaseParts): Imported {
  const { setup, accesses, control, ports, dialect, trusted } = parts;
  const { name: source, qemu: machine, crash } = report;
  const scenario = { ...parts.scenario, source };
  atPlace(source, () => validateScenario(scenario));
  const steps = accesses.flatMap(({ gave, ...access }, step): ExpectedStep[] => {
    if (!gave) return [];
    const isLoad = scenario.steps[step]?.op === 'read';
    return [isLoad ? { step, value: valueOf(gave, endianOf(access, dialect)) } : { step, data: gave }];
  });
  const expectations = steps.length > 0 ? [{ engines: [BOARD_ENGINE], steps }] : [];
  const board: Board | undefined =
    machine || setup.length + control.length > 0
      ? {
          ...(machine ?? { args: [], defaults: true }),
          setup: setup.map(({ command }) => command),
          control,
          ports,
          portEndian: dialect.ports === dialect.memory ? undefined : dialect.ports,
          preloaded: 0,
        }
      : undefined;
  const options = atPlace(source, () =>
    loaderOptionsIn(ports === scenario.root ? [] : (machine?.args ?? [])).map(parseLoaderOption),
  );
  const allowed = options.filter(({ kind }) => trusted || kind !== 'file');
  const loaded = loadSteps(scenario, allowed);
  const uncompared = setup.filter(({ access }) => access && !isPciConfig(access)).length;
  const assumed = present(
    ...parts.assumed,
    uncompared > 0 &&
      `nothing is wrong with ${plural(uncompared, 'access')} of the set-up, which is not compared`,
  );
  const notes = present(
    ...report.notes,
    setup.length > 0 &&
      `took ${plural(setup.length, 'command')}, up to ${setup.at(-1)?.place}, as the set-up that makes the map; --setup changes that`,
    ...parts.notes,
    ...loaded.notes,
    ...options.map(
      (option) =>
        !trusted &&
        option.kind === 'file' &&
        `did not read ${option.path}, which the report's loader names; --load does`,
    ),
  );
  const imported = { assumed, dropped: droppedOf(report), crash };
  const whole = withStepsFirst({ scenario, board, expectations, imported, notes }, loaded.steps);
  return { ...whole, board: whole.board && { ...whole.board, preloaded: loaded.steps.length } };
}
