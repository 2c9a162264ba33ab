import { parseFindingRecord, type FindingRecord } from '../campaign/finding-files.js';
import type { PairSettings } from '../campaign/engine-pair.js';
import { isBuiltInEngine } from '../engines/engine-table.js';
import { readJsonFile } from '../files/json-document.js';
import { printable, shellWord } from '../report/text.js';
import { InputError } from '../scenario/errors.js';
import { parseScenario } from '../scenario/parse.js';
import type { Scenario } from '../scenario/scenario.js';
import { scenarioWarnings } from '../scenario/validate.js';
import { pairSettings, type EngineFlags } from './options.js';

export interface ScenarioFile {
  path: string;
  scenario: Scenario;
  finding?: FindingRecord;
}

/** Reads a scenario, and prints its warnings. */
export function loadScenarioFile(path: string): ScenarioFile {
  const file = readJsonFile(path, (json) => ({
    path,
    scenario: parseScenario(json),
    finding: parseFindingRecord(json),
  }));
  for (const warning of scenarioWarnings(file.scenario))
    process.stderr.write(`${printable(path)}: warning: ${warning}\n`);
  return file;
}

/** With no engine named, a finding runs on those that found it. A file never gets to start a program, though. */
export function settingsForFile({ path, finding }: ScenarioFile, flags: EngineFlags): PairSettings {
  if (!finding || flags.oracle !== undefined || flags.target !== undefined) return pairSettings(flags);
  const { oracle, target, strict } = finding;
  if (isBuiltInEngine(oracle) && isBuiltInEngine(target))
    return pairSettings({ ...flags, oracle, target, strict: strict || flags.strict });
  const needed = `--oracle ${shellWord(oracle)} --target ${shellWord(target)}${strict ? ' --strict' : ''}`;
  throw new InputError(
    `${path}: was found with an outside engine, which a file may not start; if you trust it, add ${printable(needed)}`,
  );
}
