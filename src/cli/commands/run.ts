import { availableParallelism } from 'node:os';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { openCase } from '../../cases/open-case.js';
import { MAX_SHARDS, type BoardRun, type Shard } from '../../fuzz/campaign/settings.js';
import { compileQuickly } from '../../host/compiler-budget.js';
import { parseFeatures, type FeatureChoice } from '../../run/feature-choice.js';
import type { RunRequest } from '../../run/run-request.js';
import { startOrResume } from '../../run/run.js';
import { InputError, messageOf } from '../../scenario/errors.js';
import { parseQemuArgs } from '../case-options.js';
import { collect, pairSettings, parseDuration, parseWorkers, wholeNumber } from '../options.js';
import { say } from '../output.js';
import { printConclusion, ReportingCommand } from '../run-output.js';

type RunFlags = Omit<RunRequest, 'map' | 'board'> & {
  map?: string;
  qemuArgs?: string;
  across?: BoardRun['across'];
  region?: string[];
  timeout: number;
  json?: boolean;
};

function parseShard(text: string): Shard {
  const [index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count && count <= MAX_SHARDS) return { index, count };
  throw new InvalidArgumentError(
    `Expected i/n with i from 1 to n, such as 2/4, and n at most ${MAX_SHARDS}.`,
  );
}

function featureList(text: string): FeatureChoice {
  try {
    return parseFeatures(text);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

function boardOf({ qemuArgs, across, region }: RunFlags): BoardRun | undefined {
  if (qemuArgs !== undefined) return { args: parseQemuArgs(qemuArgs), across, regions: region };
  if (across ?? region)
    throw new InputError(`--${across ? 'across' : 'region'} is for a real board: add --qemu-args`);
  return undefined;
}

async function run(flags: RunFlags, command: Command): Promise<void> {
  compileQuickly();
  if (flags.map !== undefined && flags.seeds !== undefined)
    throw new InputError('a run on one map takes no seed folder');
  const map = flags.map === undefined ? undefined : openCase(flags.map, { say });
  const timeoutMs = command.getOptionValueSource('timeout') === 'cli' ? flags.timeout : undefined;
  const request = { ...flags, map, board: boardOf(flags), timeoutMs };
  printConclusion(await startOrResume(request, pairSettings(flags)), flags);
}

export const command = new ReportingCommand('run')
  .description("fuzz one engine against another, or a real board's devices")
  .engineOptions()
  .option('--seed <n>', 'makes the run repeatable (default: random)', wholeNumber(0))
  .addOption(
    new Option('--time <time>', 'how long to run, such as 30s or 8h (default: 10s)')
      .argParser(parseDuration)
      .conflicts('runs'),
  )
  .option('--runs <n>', 'how many scenarios to run, over all shards', wholeNumber(1))
  .option('--workers <n>', 'worker threads', parseWorkers, availableParallelism())
  .option('--features <list>', 'generate only these, such as core,iommu or -coalesced', featureList)
  .option('--map <file>', "fuzz on this scenario's map")
  .addOption(
    new Option(
      '--qemu-args <arguments>',
      "with --target qemu:<binary>, fuzz this real board's devices",
    ).conflicts(['map', 'features', 'seeds', 'profile', 'strict']),
  )
  .choiceOption('--across <event>', 'on a board: check that devices come through this', [
    'migration',
    'reset',
  ])
  .option('--region <pattern>', "on a board: only these regions, such as 'aspeed.*' (repeatable)", collect)
  .option('--like <engines...>', 'outside engines that the known-findings file names and may start')
  .option('--shard <i/n>', 'do one of n disjoint parts, from 1; "merge" joins them', parseShard)
  .option('--resume [dir]', 'go on with the run in this folder, or in that of --out if it holds one')
  .reportOptions('mutate the scenarios in this folder, and add those that reach new cells')
  .examples(
    'run',
    'run --target qemu-model --time 10s',
    "run --target qemu:qemu-system-arm --qemu-args '-M mps2-an385'",
    'run --seed 1 --runs 10000 --json',
    'run --seed 7 --time 8h --shard 2/4 --out reports/shard-2 --resume',
  )
  .action(run);
