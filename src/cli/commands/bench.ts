import { InvalidArgumentError } from 'commander';
import { benchHtml, checkPageIsOurs } from '../../bench/bench-html.js';
import { benchText } from '../../bench/bench-text.js';
import { bench, WORKLOAD_NAMES as NAMES, type BenchOptions } from '../../bench/bench.js';
import { formatJson } from '../../host/format-json.js';
import { wrap } from '../../host/text.js';
import { writeAtomic } from '../../host/write-atomic.js';
import { unknownWord } from '../../scenario/suggest.js';
import { EXIT } from '../exit.js';
import { Subcommand, wholeNumber } from '../options.js';

/** `mmio` stands for every name that begins `mmio-`. */
function parseNames(text: string): string[] {
  const chosen = text.split(',').flatMap((word) => {
    const names = NAMES.filter((name) => name === word || name.startsWith(`${word}-`));
    if (names.length === 0) throw new InvalidArgumentError(unknownWord('workload', word, NAMES));
    return names;
  });
  return [...new Set(chosen)];
}

async function run(paths: string[], flags: BenchOptions & { html?: string; json?: boolean }): Promise<void> {
  if (flags.html !== undefined) checkPageIsOurs(flags.html);
  const report = await bench(paths, flags);
  process.stdout.write(flags.json ? formatJson(report) : benchText(report));
  if (flags.html !== undefined) writeAtomic(flags.html, benchHtml(report));
  if (report.compared === false) process.exitCode = EXIT.couldNotRun;
  else process.exitCode = report.regressions.length > 0 ? EXIT.finding : EXIT.clean;
}

export const command = new Subcommand('bench')
  .description('time the fast dispatcher, or yours, beside the bare callbacks')
  .argument('[file...]', "time these scenarios' loads and stores in place of the built-in workloads")
  .option(
    '--target <engine>',
    'time your bus: module:<path> (with busTarget) or exec:<command> (with mmiofuzz.h)',
  )
  .option(
    '--map <file>',
    "time random loads and stores on this scenario's map, in place of the built-in workloads",
  )
  .profileOption()
  .option('--only <names>', 'only these workloads, such as mmio,ram-load', parseNames)
  .option('--rounds <n>', 'interleaved rounds', wholeNumber(3, 10_000), 21)
  .option('--baseline <file>', 'exit 1 if a ratio to the floor is clearly worse than in this --json output')
  .option('--qemu <binary>', 'the QEMU to time (default: a qemu-system-* on the PATH, or none with --target)')
  .option('--no-qemu', 'leave QEMU out')
  .option('--html <file>', 'also write a page with a chart')
  .jsonOption()
  .addHelpText('after', `\nWorkloads:\n  ${wrap(NAMES.join(', '), 76).join('\n  ')}`)
  .examples(
    'bench',
    'bench --json > baseline.json',
    'bench --baseline baseline.json',
    'bench --target module:glue.js --map board.json',
    'bench board.json --qemu build/qemu-system-aarch64',
  )
  .action(run);
