import { Command, InvalidArgumentError, Option } from 'commander';
import { ENGINE_KINDS } from '../engines/engine-table.js';
import { DEFAULT_KNOWN_FILE } from '../fuzz/known/known-file.js';
import { DEFAULT_TIMEOUT_MS, type PairSettings } from '../fuzz/pair/engine-pair.js';
import { readJsonFile } from '../host/json-document.js';
import { alignColumns } from '../host/text.js';
import { parseProfile } from '../scenario/profile-schema.js';
import type { Profile } from '../scenario/profile.js';

const MAX_WORKERS = 256;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
/** Node's timers overflow above this. */
const MAX_DURATION_MS = 2 ** 31 - 1;

/** `500ms`, `30s`, `5m`, `8h`, or a number of seconds; in milliseconds. */
export function parseDuration(text: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(text) ?? [];
  const ms = Number(amount) * (UNIT_MS[unit] ?? NaN);
  if (ms >= 1 && ms <= MAX_DURATION_MS) return ms;
  throw new InvalidArgumentError('Expected a time from 1ms to 596h, such as 30s, 5m or 8h.');
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^(\d+|0x[0-9a-f]+)$/i.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`);
  };
}

export interface EngineFlags {
  oracle?: string;
  target?: string;
  strict?: boolean;
  timeout: number;
  profile?: Profile;
}

/** For an option that may be repeated. */
export const collect = (word: string, earlier: string[] = []): string[] => [...earlier, word];

export const parseWorkers = wholeNumber(1, MAX_WORKERS);

export function pairSettings(flags: EngineFlags): PairSettings {
  const { oracle = 'reference', target = 'fast', strict = false, timeout, profile } = flags;
  return { oracle, target, strict, timeoutMs: timeout, profile };
}

/** A command of ours, with a method for each option that several commands have. */
export class Subcommand extends Command {
  /** They end the help. */
  examples(...lines: string[]): this {
    return this.addHelpText('afterAll', ['\nExamples:', ...lines].join('\n  mmiofuzz '));
  }

  choiceOption(flags: string, description: string, choices: string[]): this {
    return this.addOption(new Option(flags, description).choices(choices));
  }

  jsonOption(): this {
    return this.option('--json', 'print one JSON document');
  }

  timeoutOption(): this {
    return this.addOption(
      new Option('--timeout <time>', 'how long an engine may take over one scenario')
        .argParser(parseDuration)
        .default(DEFAULT_TIMEOUT_MS, `${DEFAULT_TIMEOUT_MS / 1000}s`),
    );
  }

  profileOption(): this {
    const description = 'what the target cannot be asked, and where it means to differ';
    return this.option('--profile <file>', description, (path) => readJsonFile(path, parseProfile));
  }

  enginesHelp(): this {
    const rows = alignColumns(ENGINE_KINDS.map(({ usage, summary }) => [usage, summary]));
    return this.addHelpText('after', ['\nEngines:', ...rows].join('\n  '));
  }

  engineOptions(): this {
    return this.option('--oracle <engine>', 'the engine that is taken to be right (default: reference)')
      .option('--target <engine>', 'the engine under test (default: fast)')
      .option('--strict', 'also report a different but legal way of splitting (always on for fast)')
      .profileOption()
      .timeoutOption()
      .enginesHelp();
  }

  knownOptions(): this {
    const description = `accepted findings (default: ${DEFAULT_KNOWN_FILE}, if there is one)`;
    return this.option('--known <file>', description).option('--no-known', 'take every finding as new');
  }
}
