import { isDeepStrictEqual } from 'node:util';
import { traceSteps } from '../../fuzz/compare/trace.js';
import type { BoardSettings } from '../../qemu/board/live-board.js';
import { loaderOptionsIn } from '../../qemu/board/qemu-arguments.js';
import { atPlace, HarnessError } from '../../scenario/errors.js';
import type { Scenario } from '../../scenario/scenario.js';
import { titledAs, type Case } from '../corpus/case-file.js';
import type { Imported } from '../import/imported-case.js';
import { reportOfScript } from '../import/read-report.js';
import { isGuessed } from '../import/script-scenario.js';
import { boardFlags, present } from '../wording.js';
import { attemptReport, type Attempt } from './attempt.js';
import { deriveCase } from './derive-case.js';
import { deviceAt, isBackground } from './landing.js';
import { devicesOf, qemuNameOf } from './regions.js';
import { commandsOf, scriptOf } from './script.js';

/** For each step, all that decides how it is dispatched. */
function factsOf(scenario: Scenario, from: number): unknown[] {
  return Array.from(traceSteps(scenario), (trace) => [
    trace.failed,
    trace.pieces.map(({ place: { kind, offset }, bytes }) => [
      kind,
      kind === 'device' && offset,
      bytes.length,
    ]),
    devicesOf(trace).map(({ name, size, valid, impl, endianness }) => [
      qemuNameOf(name),
      size,
      valid,
      impl,
      endianness,
    ]),
  ]).slice(from);
}

/** How many of a case's first steps the loader options of this board carry out. */
const preloadedOn = ({ args }: BoardSettings, { board }: Case): number =>
  loaderOptionsIn(args).length > 0 ? (board?.preloaded ?? 0) : 0;

/** Runs the script of a stored case. If a device that it is about is missing, to survive or to agree would mean nothing. */
export async function attemptCase(path: string, stored: Case, named: BoardSettings): Promise<Attempt> {
  const { scenario, board, imported } = stored;
  const script = atPlace(path, () => scriptOf(scenario, { ...board, preloaded: preloadedOn(named, stored) }));
  const report = { ...reportOfScript(path, commandsOf(script), board), crash: imported?.crash };
  const attempt = await attemptReport(report, named, { leastSetup: board?.setup.length });
  if (attempt.dialect.memory !== scenario.cpuEndian && !imported?.assumed?.length)
    throw new HarnessError(
      `the scenario's CPU is ${scenario.cpuEndian}-endian, and that of ${named.binary} is not`,
    );
  const devices = Array.from(traceSteps(scenario), devicesOf);
  const [lost] = script.flatMap(({ step = -1 }, i) =>
    attempt.crash || deviceAt(attempt.lines[i]?.landing)
      ? []
      : (devices[step] ?? []).filter(({ name }) => !isGuessed(name) && !isBackground(name)),
  );
  if (!lost) return { ...attempt, stored, dropped: imported?.dropped ?? [] };
  const hint = board ? `; the case is for ${boardFlags(board)}` : '';
  throw new HarnessError(`${path}: this board has no device where the case has ${lost.name}${hint}`);
}

/**
 * The case of an attempt. The map of a stored case may be from another release, or guessed. If the board would dispatch
 * any step otherwise, the board's map takes its place.
 */
export async function caseOnBoard(attempt: Attempt): Promise<Imported> {
  const { stored, crash, report, dropped } = attempt;
  const fresh = await deriveCase(attempt);
  if (!stored) return fresh;
  const { scenario, board } = stored;
  const preloaded = preloadedOn(attempt.live, stored);
  const imported = { ...fresh.imported, dropped };
  const fits =
    !crash &&
    fresh.scenario.cpuEndian === scenario.cpuEndian &&
    fresh.board?.portEndian === board?.portEndian &&
    (fresh.board?.preloaded ?? 0) === preloaded &&
    isDeepStrictEqual(factsOf(scenario, preloaded), factsOf(fresh.scenario, preloaded));
  const own = fresh.board && { ...fresh.board, ports: board?.ports, preloaded };
  if (fits) return { ...stored, finding: undefined, board: own, imported, notes: [] };
  const notes = present(
    !crash && `${report.name}: took the map and the declarations from the board, where they differ`,
  );
  return { ...fresh, scenario: titledAs(scenario, fresh.scenario), imported, notes };
}
