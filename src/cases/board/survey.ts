import { traceSteps, traceUpTo, type StepTrace } from '../../fuzz/compare/trace.js';
import { LiveBoard, type BoardSettings } from '../../qemu/board/live-board.js';
import {
  accessFor,
  formatQtestAccess,
  parseQtestReply,
  type QtestAccess,
} from '../../qemu/board/qtest-command.js';
import { QemuStopped } from '../../qemu/qemu-process.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import type { RegionOps } from '../../qemu/region-ops.js';
import type { Bytes } from '../../scenario/bytes.js';
import type { AccessStep, Step } from '../../scenario/step.js';
import { callsThatQemuMisses, type Readings } from '../import/fit-devices.js';
import type { ScriptScenario } from '../import/script-scenario.js';
import { accessMaking, placesOf } from './regions.js';
import { callsOfStep } from './traced-calls.js';

const MAX_PROBES = 4096;
const PROBE_SIZES = [4, 1, 2, 8];

/** A read in the space of a step, if qtest can make it. */
function readNear(
  step: Step,
  addr: bigint,
  length: number,
  { scenario, ports }: ScriptScenario,
): QtestAccess | undefined {
  const { space = scenario.root } = step as AccessStep;
  return addr < 0n ? undefined : accessFor(space === ports, addr, length);
}

/** Some devices kill QEMU when they are read, which only ends the work early. */
async function whileAlive(work: () => Promise<void>): Promise<void> {
  await work().catch((error: unknown) => {
    if (!(error instanceof QemuStopped)) throw error;
  });
}

/** What each touched device declares. Each is called once, since a traced call gives the address of its MemoryRegion. */
export async function readDeclarations(
  board: LiveBoard,
  site: ScriptScenario,
  accesses: readonly QtestAccess[],
): Promise<Map<string, RegionOps | undefined>> {
  const placeOf = placesOf(site.scenario);
  const declarations = new Map<string, RegionOps | undefined>();
  const learn = async (access: QtestAccess | undefined, trace: StepTrace): Promise<void> => {
    const [reply] = access ? await board.send([formatQtestAccess(access, site.dialect)]) : [];
    for (const { call, mr } of callsOfStep(reply?.calls ?? [], trace, placeOf))
      if (!declarations.get(call.region)) declarations.set(call.region, await board.opsAt(mr));
  };
  await whileAlive(async () => {
    for (const [index, trace] of traceUpTo(site.scenario, accesses.length - 1).entries()) {
      await learn(accesses[index], trace);
      // The step may have been refused, or have gone whole to another device.
      for (const {
        addr,
        place: { kind, region, offset },
      } of trace.pieces) {
        if (kind !== 'device' || !region) continue;
        for (const size of PROBE_SIZES)
          if (size <= region.size && !declarations.has(region.name))
            await learn(readNear(trace.step, addr - (offset % BigInt(size)), size, site), trace);
        declarations.set(region.name, declarations.get(region.name));
      }
    }
  });
  return declarations;
}

/** Where QEMU makes the wrong calls for a step, makes the right ones, to learn what those registers really hold. */
export async function readRegisters(live: BoardSettings, site: ScriptScenario): Promise<Readings> {
  const { scenario, dialect } = site;
  const missed = callsThatQemuMisses(scenario);
  const probes = new Map<string, { step: Step; access: QtestAccess }>();
  Array.from(traceSteps(scenario)).forEach((trace, index) => {
    for (const call of missed[index] ?? []) {
      const read = call.op === 'read' ? accessMaking(call, trace) : undefined;
      const access = read && readNear(read, read.addr, call.size, site);
      if (access && probes.size < MAX_PROBES)
        probes.set(formatQtestAccess(access, dialect), { step: read, access });
    }
  });
  const gave: Bytes[] = [];
  await LiveBoard.using(live, (board) =>
    whileAlive(async () => {
      for (const [command, { access }] of probes) {
        const [reply] = (await board.send([command])) as [QtestReply];
        gave.push(parseQtestReply(reply.text, access, dialect));
      }
    }),
  );
  return { steps: Array.from(probes.values(), ({ step }) => step), gave };
}
