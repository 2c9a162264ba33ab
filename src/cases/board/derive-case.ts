import { LiveBoard } from '../../qemu/board/live-board.js';
import { machineOf, qemuBinaryIn } from '../../qemu/board/qemu-arguments.js';
import { parseQtestReply } from '../../qemu/board/qtest-command.js';
import type { RegionOps } from '../../qemu/region-ops.js';
import { isAccessSize, type SizeRule } from '../../scenario/region.js';
import { withDevices } from '../../scenario/scenario.js';
import { fitDevices } from '../import/fit-devices.js';
import { importedCase, type Imported } from '../import/imported-case.js';
import { splitScript } from '../import/script-lines.js';
import { scenarioOf } from '../import/script-scenario.js';
import { present } from '../wording.js';
import type { Attempt } from './attempt.js';
import { commandsOf } from './script.js';
import { readDeclarations, readRegisters } from './survey.js';

const isLegal = ({ min, max }: SizeRule): boolean =>
  [min, max].every((size) => size === 0 || isAccessSize(size)) && (max === 0 || min <= max);

const fitsTheFormat = (ops?: RegionOps): ops is RegionOps => !!ops && isLegal(ops.valid) && isLegal(ops.impl);

/** The case of a script that was run, with the map, the declarations and the registers read from its board. */
export async function deriveCase(attempt: Attempt, space?: string): Promise<Imported> {
  const { report, live, dialect, lines, crash } = attempt;
  const answered = lines.map(({ access, reply, ...line }) => {
    const gave = access && !access.data && reply ? parseQtestReply(reply.text, access, dialect) : undefined;
    return { ...line, access, gave };
  });
  const script = splitScript(answered, attempt.setupLength);
  const setUp = { ...live, setup: commandsOf(script.setup) };
  const { built, declarations } = await LiveBoard.using(setUp, async (board) => {
    const built = scenarioOf(script.accesses, (await board.map()).sections, dialect, space);
    // After a crash nothing is compared, and each look at the board could cost a timeout.
    return { built, declarations: await readDeclarations(board, built, crash ? [] : script.accesses) };
  });
  const declared = withDevices(built.scenario, ({ name }) => {
    const ops = declarations.get(name);
    return fitsTheFormat(ops) ? { valid: ops.valid, impl: ops.impl, endianness: ops.endianness } : undefined;
  });
  const probes = crash ? undefined : await readRegisters(setUp, { ...built, scenario: declared });

  const namesWhere = (holds: (ops: RegionOps | undefined) => boolean): string =>
    [...declarations].flatMap(([name, ops]) => (holds(ops) ? [name] : [])).join(', ');
  const read = namesWhere(fitsTheFormat);
  const unread = namesWhere((ops) => !fitsTheFormat(ops));
  const guarded = namesWhere((ops) => ops?.hasAccepts ?? false);
  const notes = present(
    ...built.notes,
    crash && `QEMU stopped at ${lines.at(-1)?.place}, so the steps end there`,
    read && `read from the board what these declare: ${read}`,
    unread && `assumed no valid or impl for these, whose declarations could not be read: ${unread}`,
    guarded && `these have an accepts callback, which the scenario lacks: ${guarded}`,
    script.accesses.length === 0 &&
      'assumed that no device declares valid or impl: only devices that a command touches are read',
  );
  const binary = qemuBinaryIn(live.binary) ?? report.qemu?.binary;
  const name = report.name || `${binary ?? 'QEMU'} ${live.args.join(' ')}`;
  const asRun = { ...report, name, qemu: machineOf(binary, live.args), crash: crash ?? report.crash };
  const assumed = present(
    unread && `these, whose declarations could not be read, set no valid or impl: ${unread}`,
  );
  const scenario = fitDevices(declared, script.accesses, probes);
  return importedCase(asRun, { ...built, ...script, scenario, notes, assumed, trusted: true });
}
