import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { runCampaign, type CampaignListener } from '../../campaign/campaign.js';
import { EnginePair } from '../../campaign/engine-pair.js';
import { saveFinding } from '../../campaign/finding-files.js';
import type { RunSettings } from '../../campaign/settings.js';
import { formatJson } from '../../files/format-json.js';
import { colour } from '../../report/colour.js';
import { progressText, runJson, runText } from '../../report/run-summary.js';
import { StatusLine } from '../../report/status-line.js';
import { plural, printable } from '../../report/text.js';
import { HarnessError } from '../../scenario/errors.js';
import { EXIT, interruption } from '../exit.js';
import { narrowFeatures, parseFeatures, type FeatureChoice } from '../features-option.js';
import {
  examplesHelp,
  pairSettings,
  parseDuration,
  wholeNumber,
  withEngineOptions,
  type EngineFlags,
} from '../options.js';
import { loadScenarioFile } from '../scenario-file.js';

const DEFAULT_TIME_MS = 10_000;
const MAX_WORKERS = 256;

interface RunFlags extends EngineFlags {
  seed?: number;
  time?: number;
  runs?: number;
  workers: number;
  features?: FeatureChoice;
  map?: string;
  out?: string;
  json?: boolean;
}

/** Starts both engines once, so that a bad name or a dead program is an error before any worker starts. */
async function settle(flags: RunFlags): Promise<RunSettings> {
  const engines = pairSettings(flags);
  const map = flags.map === undefined ? undefined : { ...loadScenarioFile(flags.map).scenario, steps: [] };
  const shared = await EnginePair.using(engines, (pair) => {
    pair.requireCommonGround();
    if (map) pair.requireSupport(map, flags.map as string);
    return Promise.resolve(pair.features);
  });
  const seed = flags.seed ?? randomInt(2 ** 32);
  const stamp = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
  const outDir = flags.out ?? join('reports', `${stamp}-${seed}`);
  return {
    ...engines,
    seed,
    features: narrowFeatures(shared, flags.features),
    map,
    runs: flags.runs,
    outDir,
  };
}

async function run(flags: RunFlags): Promise<void> {
  const settings = await settle(flags);
  const status = new StatusLine();
  status.note(
    printable(
      `Fuzzing ${settings.target} against ${settings.oracle}: seed ${settings.seed}, ${plural(flags.workers, 'worker')}.`,
    ),
  );
  const storage: CampaignListener = { finding: ({ example }) => saveFinding(example, settings) };
  const display: CampaignListener = {
    finding: ({ example }, isNew) => isNew && status.note(`found ${example.signature}`),
    progress: (state) => status.update(() => progressText(state)),
  };
  const seconds = flags.runs === undefined ? (flags.time ?? DEFAULT_TIME_MS) / 1000 : undefined;
  const result = await runCampaign(settings, {
    workers: flags.workers,
    seconds,
    signal: interruption(),
    listeners: [storage, display],
  });
  status.clear();
  process.stdout.write(
    flags.json ? formatJson(runJson(result, settings)) : runText(result, settings, colour),
  );
  if (result.error) throw result.error;
  if (result.accesses === 0 && result.findings.size === 0)
    throw new HarnessError('the run ended before anything was compared');
  process.exitCode = result.findings.size > 0 ? EXIT.finding : EXIT.clean;
}

export const command = withEngineOptions(new Command('run').description('fuzz one engine against another'))
  .option('--seed <n>', 'makes the run repeatable (default: random)', wholeNumber(0))
  .addOption(
    new Option('--time <time>', 'how long to run, such as 30s or 8h (default: 10s)')
      .argParser(parseDuration)
      .conflicts('runs'),
  )
  .option('--runs <n>', 'how many scenarios to run', wholeNumber(1))
  .option('--workers <n>', 'worker threads', wholeNumber(1, MAX_WORKERS), availableParallelism())
  .option('--features <list>', 'generate only these, such as core,iommu or -coalesced', parseFeatures)
  .option('--map <file>', "fuzz on this scenario's map")
  .option('--out <dir>', 'where findings go (default: a new folder in reports/)')
  .option('--json', 'print one JSON document')
  .addHelpText(
    'after',
    examplesHelp('run', 'run --target qemu-model --time 10s', 'run --seed 1 --runs 10000 --json'),
  )
  .action(run);
