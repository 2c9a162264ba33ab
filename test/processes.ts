import { readdirSync, readFileSync } from 'node:fs';

/** From Linux's /proc. One that has ended, even if nobody has yet collected it, gives nothing. */
function livingProcess(pid: number) {
  try {
    const [, name, state, parent] = /\((.*)\) (\S) (\d+)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))!;
    return state === 'Z' ? undefined : { pid, name, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

export const isRunning = (pid: number) => livingProcess(pid) !== undefined;

export function descendantsOf(ancestor: number) {
  const all = readdirSync('/proc').flatMap(
    (entry) => (/^\d+$/.test(entry) && livingProcess(Number(entry))) || [],
  );
  const below = (pid: number): typeof all =>
    all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...below(child.pid)]);
  return below(ancestor);
}
