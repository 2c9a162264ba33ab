import { describeCrash } from '../../fuzz/boards/checks/outcome.js';
import { groupBy } from '../../host/group-by.js';
import { LiveBoard, type BoardSettings } from '../../qemu/board/live-board.js';
import { optionIn } from '../../qemu/board/sealed-arguments.js';
import { QemuStopped } from '../../qemu/qemu-process.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { inParallel } from '../in-parallel.js';
import type { Audit, Audited, AuditProgress, Unreached } from './audit.js';
import { examine } from './live/examine.js';
import type { LiveRegion } from './live/live-region.js';
import { readRegions } from './live/read-regions.js';

/** A board as it was started, with the regions to test on it. */
interface Survey {
  settings: BoardSettings;
  regions: LiveRegion[];
  unreached: Unreached[];
}

interface BoardsRequest {
  settings: BoardSettings;
  writes: boolean;
  /** How many QEMUs may run at once. */
  workers: number;
  onProgress: AuditProgress;
}

/** What a board says that it cannot start without, and a stand-in that leads nowhere. No guest code ever runs. */
const STAND_INS: [asks: RegExp, option: string, value: string][] = [
  [/default audio|audio_init/, '-audio', 'none'],
  [/\bkernel\b.* must be specified/i, '-kernel', '/dev/null'],
  [/\b(bios|firmware)\b|bootrom|rom image/i, '-bios', '/dev/null'],
];

/** Without the devices that QEMU adds of itself, which come and go with its build. */
async function surveyPlain(settings: BoardSettings): Promise<Survey> {
  const withArgs = (...more: string[]): BoardSettings => ({ ...settings, args: [...settings.args, ...more] });
  if (!settings.args.map(optionIn).includes('nodefaults')) return surveyPlain(withArgs('-nodefaults'));
  try {
    return { settings, ...(await readRegions(settings)) };
  } catch (error) {
    if (!(error instanceof QemuStopped)) throw error;
    const standIn = STAND_INS.find(
      ([asks, option]) => asks.test(error.message) && !settings.args.includes(option),
    );
    if (!standIn) throw error;
    const [, option, value] = standIn;
    return surveyPlain(withArgs(option, value)).catch(() => Promise.reject(error));
  }
}

async function examineAll(
  surveys: Survey[],
  { writes, workers, onProgress }: BoardsRequest,
): Promise<Audited[]> {
  const total = surveys.flatMap(({ regions }) => regions).length;
  let done = 0;
  const audited = await inParallel(surveys, workers, ({ settings, regions }) =>
    examine(settings, regions, writes, () => onProgress('Testing', ++done, total, 'region')),
  );
  return audited.flat();
}

/** Audits the devices of a running board: what they declare, and what they do. */
export async function auditBoard(request: BoardsRequest): Promise<Audit> {
  const { binary, args } = request.settings;
  const survey = await surveyPlain(request.settings);
  const audited = await examineAll([survey], request);
  if (audited.length === 0) throw new HarnessError('the board has no device mapped, so nothing was audited');
  if (audited.every(({ unknown, findings }) => unknown !== undefined && findings.length === 0))
    throw new HarnessError(`no region of the board could be read; of the first: ${audited[0]?.unknown}`);
  const scope = { qemu: [binary, ...args], writes: request.writes };
  return { audited, unreached: survey.unreached, problems: [], scope };
}

export async function machinesOf({ binary, args, timeoutMs }: BoardSettings): Promise<string[]> {
  if (args.some((word) => /^(M|machine)$/.test(optionIn(word))))
    throw new InputError('--all-boards chooses the machines itself; leave out -M');
  const machines = await LiveBoard.using(
    { binary, args: ['-M', 'none', '-nodefaults'], timeoutMs },
    async (board) => (await board.running()).qmp('query-machines'),
  );
  const names = (machines as { name: string; alias?: string }[]).map(({ name, alias }) => alias ?? name);
  return names.filter((name) => name !== 'none').sort();
}

/** Surveys the machines, and then tests each device once, on the first board that has it. */
export async function auditMachines(machines: string[], request: BoardsRequest): Promise<Audit> {
  const { settings, workers, writes, onProgress } = request;
  let done = 0;
  const surveys = await inParallel(machines, workers, async (board) => {
    try {
      const survey = await surveyPlain({ ...settings, args: ['-M', board, ...settings.args] });
      return { board, started: true, ...survey };
    } catch (error) {
      if (!(error instanceof QemuStopped)) throw error;
      const reason = `it did not start: QEMU ${describeCrash(error.crash)}`;
      return { board, started: false, settings, regions: [], unreached: [{ name: `-M ${board}`, reason }] };
    } finally {
      onProgress('Surveying', ++done, machines.length, 'board');
    }
  });
  const gaps = surveys.flatMap(({ board, unreached }) => unreached.map((gap) => ({ board, gap })));
  const unreached = [...groupBy(gaps, ({ gap }) => JSON.stringify([gap.name, gap.reason])).values()].map(
    (alike) => ({ ...alike[0].gap, boards: alike.map(({ board }) => board) }),
  );
  const boards = surveys.filter(({ started }) => started).map(({ board }) => board);
  if (boards.length === 0)
    throw new HarnessError(`no board could be audited; of the first: ${unreached[0]?.reason}`);
  const placed = surveys.flatMap(({ board, regions }) => regions.map((region) => ({ board, region })));
  const byDevice = groupBy(placed, ({ region }): string | undefined => region.device);
  const isFirst = (region: LiveRegion): boolean => byDevice.get(region.device)?.[0].region === region;
  const toTest = surveys
    .map((survey) => ({ ...survey, regions: survey.regions.filter(isFirst) }))
    .filter(({ regions }) => regions.length > 0);
  const audited = await examineAll(toTest, request);
  for (const one of audited) one.boards = [...new Set(byDevice.get(one.device)?.map(({ board }) => board))];
  const scope = { qemu: [settings.binary, ...settings.args], boards, writes };
  return { audited, unreached, problems: [], scope };
}
