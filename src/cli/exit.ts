import { constants } from 'node:os';

export const EXIT = { clean: 0, finding: 1, badInput: 2, couldNotRun: 3 } as const;

let graceful: AbortController | undefined;

/** Turns a signal into an ordinary exit, so that the handlers that end child processes run. */
export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      if (graceful && !graceful.signal.aborted) graceful.abort();
      else process.exit(128 + constants.signals[signal]);
    });
  }
}

/** From now on the first signal only aborts this, for a command that can end in good order. A second one exits. */
export function interruption(): AbortSignal {
  graceful ??= new AbortController();
  return graceful.signal;
}
