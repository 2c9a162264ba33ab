import { existsSync } from 'node:fs';
import { join, parse } from 'node:path';
import { isBuiltInEngine } from '../../engines/engine-table.js';
import { isFailure, type EngineResult } from '../../engines/engine.js';
import { EnginePair, type PairSettings } from '../../fuzz/pair/engine-pair.js';
import { readText } from '../../host/read-text.js';
import { printable } from '../../host/text.js';
import { writeAtomic } from '../../host/write-atomic.js';
import { InputError } from '../../scenario/errors.js';
import type { Scenario } from '../../scenario/scenario.js';
import { openCase, sayNotes, type Account, type CaseOptions } from '../open-case.js';
import { divergingSettings } from '../replay/case-runner.js';
import { formatCase } from './case-file.js';
import { checkCase, tryBesideReference } from './check-case.js';
import type { Expectation, ExpectedStep } from './expectations.js';
import { tryRestated } from './merging.js';

export const ENTRY_NAME = /^\w[\w.+-]{0,199}$/;

export interface KeepOptions {
  name?: string;
  title?: string;
  dir: string;
  force?: boolean;
}

function expectedSteps(result: EngineResult, withCalls: boolean): ExpectedStep[] {
  if (isFailure(result)) return [];
  return result.steps.map(({ status, value, data, pages, calls }, step) => {
    const made = calls.map(({ region, op, offset, size, value }) => ({ region, op, offset, size, value }));
    return { step, status, value, data, pages, calls: withCalls ? made : undefined };
  });
}

/**
 * Expectations for a finding. `fast` and an outside engine are expected to be right, so the entry is a regression
 * test for them. A model or a mutant has its bug on purpose, and is expected to keep it. No outside engine is run.
 */
async function expectationsFor(
  scenario: Scenario,
  name: string,
  { oracle, target, timeoutMs, profile }: Omit<PairSettings, 'strict'>,
): Promise<Expectation[]> {
  const right = await tryBesideReference('reference', scenario, name, { timeoutMs });
  const expectations: Expectation[] = [
    { engines: ['reference', 'fast'], steps: expectedSteps(right.oracle, true) },
  ];
  for (const engine of new Set([oracle, target])) {
    if (engine === 'reference' || engine === 'fast') continue;
    const own = { engines: [engine], profile: engine === target ? profile : undefined };
    if (isBuiltInEngine(engine)) {
      const { divergence, target } = await tryBesideReference(engine, scenario, name, { ...own, timeoutMs });
      expectations.push({ ...own, diverges: divergence?.class, steps: expectedSteps(target, true) });
    } else if (engine === target) {
      const standard = isBuiltInEngine(oracle) ? oracle : 'reference';
      const settings = { oracle: standard, target: standard, strict: false, timeoutMs, profile };
      const { oracle: outcome } = await EnginePair.using(settings, (pair) => tryRestated(pair, scenario));
      const { divergence } = await tryBesideReference(standard, scenario, name, { timeoutMs });
      // An outside engine may split an access in another legal way, so its calls are left open.
      const steps = expectedSteps(outcome, false).map((step) =>
        profile?.behaviour?.status === false ? { ...step, status: undefined } : step,
      );
      expectations.push({ ...own, diverges: divergence?.class, steps });
    }
  }
  return expectations;
}

export async function keepFinding(path: string, options: CaseOptions & KeepOptions): Promise<Account> {
  const { timeoutMs } = options.engines;
  const file = openCase(path, options);
  const { finding, board } = file;
  const name = options.name ?? finding?.signature ?? parse(file.path).name.replace(/\.min$/, '');
  if (!ENTRY_NAME.test(name))
    throw new InputError(`${file.path}: ${JSON.stringify(name)} cannot name an entry; give --name`);
  if (file.scenario.steps.length === 0)
    throw new InputError(`${file.path}: has no steps, so there is nothing to expect`);
  if (finding?.history)
    throw new InputError(
      `${file.path}: crashes only after earlier scenarios, which an entry cannot hold; replay the finding itself`,
    );
  const engines = finding
    ? {
        ...finding,
        target: options.named.target ?? finding.target,
        profile: options.engines.profile ?? finding.profile,
      }
    : await divergingSettings(file, options);
  const expectations = await expectationsFor(file.scenario, file.path, { ...engines, timeoutMs });
  const scenario = {
    ...file.scenario,
    title: options.title ?? file.scenario.title ?? name,
    source: file.scenario.source ?? `found by fuzzing ${engines.target} against ${engines.oracle}`,
  };
  const entry = { scenario, board, imported: file.imported, expectations };
  const checks = await checkCase(entry, file.path, timeoutMs);

  const out = join(options.dir, `${name}.json`);
  const text = formatCase(entry);
  if (!options.force && existsSync(out) && readText(out) !== text)
    throw new InputError(`${out}: already holds another entry; choose a --name, or replace it with --force`);
  writeAtomic(out, text);
  for (const { engine, unmet } of checks)
    if (unmet.length > 0) sayNotes(options, [`the entry fails until ${engine} is mended`]);
  const verdicts = expectations.map(
    ({ engines, diverges }) => `${engines.join(', ')}: ${diverges ? `diverges (${diverges})` : 'right'}`,
  );
  return {
    text: printable(`Kept as ${out}. Expected of ${verdicts.join('; ')}.`),
    json: { name, file: out },
  };
}
