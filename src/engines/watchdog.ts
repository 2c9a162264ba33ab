import { createContext, Script } from 'node:vm';

let watchdog: { script: Script; context: { task?: () => void } } | undefined;

/** Runs synchronous work, and stops it if it takes too long. Only `vm` can interrupt a loop in its own thread. */
export function finishesWithin(timeoutMs: number, task: () => void): boolean {
  watchdog ??= { script: new Script('task()'), context: createContext({}) };
  watchdog.context.task = task;
  try {
    watchdog.script.runInContext(watchdog.context, { timeout: Math.ceil(timeoutMs) });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    throw error;
  } finally {
    watchdog.context.task = undefined;
  }
}
