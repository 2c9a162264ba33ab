import { isBuiltInEngine, wayIntoRealQemu } from '../../engines/engine-table.js';
import { diverges, EnginePair, type PairSettings, type Trial } from '../../fuzz/pair/engine-pair.js';
import { printable, shellWord } from '../../host/text.js';
import { InputError, LimitError } from '../../scenario/errors.js';
import { obstacleTo, tryRestated } from '../corpus/merging.js';
import type { CaseFile, CaseOptions } from '../open-case.js';
import { boardFlags } from '../wording.js';

/** It works inside a real QEMU, on regions that it makes there. */
export const isProbe = (engine = ''): boolean => ['api', 'cpu'].includes(wayIntoRealQemu(engine) ?? '');

export const namesAnEngine = ({ named }: CaseOptions): boolean =>
  (named.oracle ?? named.target) !== undefined;

/**
 * With no engine named, a finding runs on those that found it, and a case from a real board meets the model of QEMU.
 * A file never gets to start a program, though.
 */
export function engineSettings(
  { path, board, finding, expectations }: CaseFile,
  options: CaseOptions,
): PairSettings {
  const { named } = options;
  // A stored profile describes the engine that the case was found on, or another build of it.
  const target = named.target ?? finding?.target;
  const isItsOwn = target !== undefined && (target === finding?.target || !isBuiltInEngine(target));
  const stored = isItsOwn
    ? (finding?.profile ?? expectations.find(({ profile }) => profile)?.profile)
    : undefined;
  // A probe says which release it is in, and that may be another one today.
  const current = structuredClone(stored);
  if (isProbe(target)) delete current?.behaviour?.qemuVersion;
  const engines = { ...options.engines, profile: options.engines.profile ?? current };
  if (!finding) return board ? { ...engines, target: named.target ?? 'qemu-model' } : engines;
  if (namesAnEngine(options)) return engines;
  const { oracle, strict } = finding;
  if (isBuiltInEngine(oracle) && isBuiltInEngine(finding.target))
    return { ...engines, oracle, target: finding.target, strict: strict || engines.strict };
  const needed = `--oracle ${shellWord(oracle)} --target ${shellWord(finding.target)}${strict ? ' --strict' : ''}`;
  throw new InputError(
    `${path}: was found with an outside engine, which a file may not start; if you trust it, add ${printable(needed)}`,
  );
}

/** Runs a file, or says why these engines cannot. */
export async function tryFile(
  pair: EnginePair,
  { path, scenario, board, finding }: CaseFile,
): Promise<Trial> {
  const obstacle = obstacleTo(pair, scenario);
  if (obstacle !== undefined && board && wayIntoRealQemu(pair.target.name) === 'qtest')
    throw new InputError(
      `${path}: needs its board, which a file may not start; if you trust it, use ${boardFlags(board)}`,
    );
  if (obstacle !== undefined) throw new InputError(`${path}: ${obstacle}`);
  const trial = finding?.history
    ? pair.tryAfter(finding.history, scenario, finding.signature)
    : tryRestated(pair, scenario);
  return trial.catch((error: unknown) => {
    throw error instanceof LimitError ? new LimitError(`${path}: ${error.message}`) : error;
  });
}

/** For `shrink` and `export`: the engines that are named, else the first likely built-in one that diverges. */
export async function divergingSettings(file: CaseFile, options: CaseOptions): Promise<PairSettings> {
  const usual = engineSettings(file, options);
  if (namesAnEngine(options) || file.finding) return usual;
  const expected = file.expectations.flatMap(({ engines, diverges }) => (diverges ? engines : []));
  for (const target of new Set([...expected.filter(isBuiltInEngine), usual.target, 'qemu-model'])) {
    const settings = { ...usual, target };
    const found = await EnginePair.using(
      settings,
      async (pair) =>
        obstacleTo(pair, file.scenario) === undefined && diverges(await tryRestated(pair, file.scenario)),
    );
    if (found) return settings;
  }
  return { ...usual, target: 'fast' };
}
