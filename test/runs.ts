import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const readJson = (...parts: string[]) => JSON.parse(readFileSync(join(...parts), 'utf8'));

/** Each file of a folder with its text. */
export function filesIn(...parts: string[]) {
  const dir = join(...parts);
  const names = existsSync(dir) ? readdirSync(dir).filter((name) => name.endsWith('.json')) : [];
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(dir, name), 'utf8')]));
}

/** What must not depend on workers, shards or sittings. */
export function outcomeOf(dir: string) {
  const { scenarios, accesses, deviceShare, findings, coverage } = readJson(dir, 'report.json');
  const counts = findings.map(({ signature, count }) => [signature, count]);
  return { scenarios, accesses, deviceShare, counts, coverage, files: filesIn(dir, 'findings') };
}

/** How many scenarios a running run has saved, or -1 before its first save. */
export const savedScenarios = (dir: string) =>
  existsSync(join(dir, 'state.json')) ? readJson(dir, 'state.json').scenarios : -1;

/** The test's own timeout bounds the wait. */
export async function until(holds: () => boolean) {
  while (!holds()) await sleep(5);
}
