import { availableParallelism } from 'node:os';
import { wayIntoRealQemu } from '../../engines/engine-table.js';
import { loadKnown } from '../../fuzz/known/known-file.js';
import { StatusLine } from '../../report/status-line.js';
import { grouped, plural } from '../../host/text.js';
import { InputError } from '../../scenario/errors.js';
import { auditBoard, auditMachines, machinesOf } from './audit-boards.js';
import { auditFiles } from './audit-files.js';
import { reportOf, type Audit, type AuditProgress, type AuditReport } from './audit.js';
import { compareBuilds } from './compare-builds.js';
import { compareDispatch } from './compare-dispatch.js';

export const DEFAULT_ACCESS_TIMEOUT_MS = 10_000;
const BAR_WIDTH = 24;

export interface AuditRequest {
  qemu?: string;
  allBoards?: boolean;
  writes?: boolean;
  setup?: string[];
  timeout?: number;
  workers?: number;
  oracle?: string;
  target?: string;
  known?: string | false;
  advice: boolean;
}

function checkRequest(words: string[], request: AuditRequest): void {
  const { qemu, allBoards, writes, setup, timeout, workers, oracle, target } = request;
  if (qemu === undefined && (setup ?? timeout ?? allBoards ?? writes ?? workers) !== undefined)
    throw new InputError('--setup, --timeout, --writes, --all-boards and --workers go only with --qemu');
  if (qemu === undefined && words.length === 0)
    throw new InputError('name C files or folders, or a board: --qemu BINARY -- ARGS');
  // QEMU would take a stray path for a disk image.
  if (qemu !== undefined && words[0]?.startsWith('-') === false)
    throw new InputError(
      `${words[0]}: with --qemu, give QEMU's options after --; audit files in a run of their own`,
    );
  if (allBoards && setup) throw new InputError('--setup is for one board, and does not go with --all-boards');
  if (oracle !== undefined && target === undefined)
    throw new InputError('--oracle needs a --target to compare it with');
}

/** The binary of an engine that can run a board. A `qemu-cpu:` one is a RISC-V QEMU, whatever the board. */
function boardBinaryOf(engine: string): string | undefined {
  const way = wayIntoRealQemu(engine);
  return way === 'qtest' || way === 'api' ? engine.slice(engine.indexOf(':') + 1) : undefined;
}

async function gather(words: string[], request: AuditRequest, onProgress: AuditProgress): Promise<Audit> {
  const { qemu, allBoards, setup, target, timeout: timeoutMs = DEFAULT_ACCESS_TIMEOUT_MS } = request;
  const { writes = false, workers = availableParallelism() } = request;
  const audit = async (): Promise<Audit> => {
    if (qemu === undefined) return auditFiles(words, onProgress);
    const boards = { settings: { binary: qemu, args: words, setup, timeoutMs }, writes, workers, onProgress };
    return allBoards ? auditMachines(await machinesOf(boards.settings), boards) : auditBoard(boards);
  };
  if (target === undefined) return audit();

  const newBuild = qemu === undefined ? undefined : boardBinaryOf(target);
  const oracle = request.oracle ?? (newBuild === undefined ? 'qemu-model' : `qemu:${qemu}`);
  const oldBuild = boardBinaryOf(oracle);
  if (oldBuild === undefined || newBuild === undefined)
    return compareDispatch(oracle, target, timeoutMs, audit);
  const found = await audit();
  const builds = { oracle: oldBuild, target: newBuild, setup, writes, timeoutMs };
  const changes = await compareBuilds(found.audited, builds, onProgress);
  return { ...found, affected: { oracle, target, ran: 'devices', ...changes } };
}

/** `words` are files and folders or, with `qemu`, the board's arguments. Progress goes to standard error. */
export async function runAudit(words: string[], request: AuditRequest): Promise<AuditReport> {
  const known = loadKnown(request.known);
  checkRequest(words, request);
  const status = new StatusLine();
  const onProgress: AuditProgress = (activity, done, total, noun) =>
    status.update(() => {
      const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '-');
      return `${activity} [${bar}] ${grouped(done)} of ${plural(total, noun)}`;
    });
  return reportOf(await gather(words, request, onProgress).finally(() => status.clear()), known, request);
}
