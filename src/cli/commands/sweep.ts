import { availableParallelism } from 'node:os';
import { InvalidArgumentError } from 'commander';
import { matrixText, sizesOf } from '../../declarations/sweep/matrix-text.js';
import { ALL_DECLARATIONS } from '../../declarations/sweep/plan.js';
import { saveExamples } from '../../declarations/sweep/save-examples.js';
import { sweepOnThreads } from '../../declarations/sweep/sweep-on-threads.js';
import { EnginePair } from '../../fuzz/pair/engine-pair.js';
import { formatJson } from '../../host/format-json.js';
import { interruption } from '../../host/signals.js';
import { plural, printable } from '../../host/text.js';
import { colour } from '../../report/colour.js';
import { StatusLine } from '../../report/status-line.js';
import { HarnessError } from '../../scenario/errors.js';
import { EXIT } from '../exit.js';
import { pairSettings, parseWorkers, Subcommand, type EngineFlags } from '../options.js';

interface SweepFlags extends EngineFlags {
  valid?: string;
  impl?: string;
  workers: number;
  out?: string;
  json?: boolean;
}

function parseSizes(text: string): string {
  if (ALL_DECLARATIONS.some(({ valid }) => sizesOf(valid) === text)) return text;
  throw new InvalidArgumentError('Expected sizes of 1, 2, 4 or 8, as in 1..4, 4.. (no max), ..4 or unset.');
}

async function runSweep(flags: SweepFlags): Promise<void> {
  const declarations = ALL_DECLARATIONS.filter((declaration) =>
    (['valid', 'impl'] as const).every((rule) => !flags[rule] || flags[rule] === sizesOf(declaration[rule])),
  );
  const status = new StatusLine();
  const matrix = await EnginePair.using(pairSettings(flags), (pair) => {
    status.note(printable(`Sweeping ${pair.target.name} against ${pair.oracle.name}.`));
    return sweepOnThreads(pair, Math.min(flags.workers, declarations.length), {
      declarations,
      signal: interruption(),
      progress: (done, all) =>
        status.update(() => `${done.toLocaleString('en-US')} of ${plural(all, 'declaration')}`),
    });
  }).finally(() => status.clear());
  process.stdout.write(flags.json ? formatJson(matrix) : matrixText(matrix, colour));
  if (flags.out !== undefined) saveExamples(matrix, flags.out);
  if (matrix.kinds.length === 0 && !matrix.complete) throw new HarnessError('the sweep was cut short');
  process.exitCode = matrix.kinds.length > 0 ? EXIT.finding : EXIT.clean;
}

export const command = new Subcommand('sweep')
  .description('try every access on every declaration, and map which are safe')
  .engineOptions()
  .option('--valid <sizes>', 'only this valid, such as 1..4, 4.., ..4 or unset', parseSizes)
  .option('--impl <sizes>', 'only this impl', parseSizes)
  .option('--workers <n>', 'worker threads', parseWorkers, availableParallelism())
  .option('--out <dir>', 'save the example of each kind of failure there, as a scenario file')
  .jsonOption()
  .examples(
    'sweep',
    'sweep --target qemu:qemu-system-x86_64',
    'sweep --target qemu-model --valid 1..4 --impl 4..4',
  )
  .action(runSweep);
