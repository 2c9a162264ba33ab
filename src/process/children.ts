import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { getEnvironmentData, isMainThread, setEnvironmentData, threadId } from 'node:worker_threads';
import { HarnessError } from '../scenario/errors.js';

const KEY = 'mmiofuzz:children';
const MAX_CHILDREN = 1024;

/** Pairs of a child's id and the thread that started it. Shared, because a child outlives a worker that is ended. */
const table =
  (getEnvironmentData(KEY) as Int32Array | undefined) ??
  new Int32Array(new SharedArrayBuffer(8 * MAX_CHILDREN));
setEnvironmentData(KEY, table);
if (isMainThread) process.once('exit', () => endChildren());

function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // It has already gone.
  }
}

/** Ends our children, or those of the threads that `ofThread` picks, with whatever they started. */
export function endChildren(ofThread: (threadId: number) => boolean = () => true): void {
  for (let slot = 0; slot < table.length; slot += 2) {
    const pid = Atomics.load(table, slot);
    if (
      pid > 0 &&
      ofThread(Atomics.load(table, slot + 1)) &&
      Atomics.compareExchange(table, slot, pid, 0) === pid
    )
      killGroup(pid);
  }
}

/** The only way in which we start a lasting process. It leads a group of its own, which ends when we do. */
export function spawnChild(command: string, args: readonly string[], options: SpawnOptions): ChildProcess {
  const child = spawn(command, args, { ...options, detached: true });
  const { pid } = child;
  if (pid === undefined) return child;
  for (let slot = 0; slot < table.length; slot += 2) {
    if (Atomics.compareExchange(table, slot, 0, pid) !== 0) continue;
    Atomics.store(table, slot + 1, threadId);
    child.once('exit', () => {
      if (Atomics.compareExchange(table, slot, pid, 0) === pid) killGroup(pid);
    });
    return child;
  }
  killGroup(pid);
  throw new HarnessError(`more than ${MAX_CHILDREN} child processes are running`);
}
