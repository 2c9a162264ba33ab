import { InvalidArgumentError, Option } from 'commander';
import type { Verdict } from '../fuzz/groups/group.js';
import { colour } from '../report/colour.js';
import { runJson } from '../report/run/run-json.js';
import { runText } from '../report/run/run-summary.js';
import type { Conclusion } from '../run/conclude.js';
import { EXIT } from './exit.js';
import { Subcommand } from './options.js';

function parseVerdicts(text: string): Verdict[] {
  const words = text.split(',').map((word) => word.trim());
  if (words.every((word) => word === 'fixed' || word === 'changed')) return words;
  throw new InvalidArgumentError('Expected fixed, changed, or fixed,changed.');
}

/** A command that ends in the report of a run. */
export class ReportingCommand extends Subcommand {
  /** `--corpus` is `--seeds` under the name that the first release gave it. */
  reportOptions(seedsDescription: string): this {
    return this.option('--seeds <dir>', seedsDescription)
      .addOption(new Option('--corpus <dir>').hideHelp())
      .on('option:corpus', (dir: string) => this.setOptionValueWithSource('seeds', dir, 'cli'))
      .knownOptions()
      .option(
        '--allow <verdicts>',
        'with an --oracle: pass if all groups are "fixed", or "fixed,changed"',
        parseVerdicts,
      )
      .option(
        '--sweep <file>',
        'show this output of "sweep --json" in the HTML report (default: a quick one)',
      )
      .option('--no-sweep', 'leave the heat map out')
      .option('--out <dir>', 'where findings and reports go (default: a new folder in reports/)')
      .jsonOption();
  }
}

export function printConclusion({ report, failure }: Conclusion, { json }: { json?: boolean }): void {
  process.stdout.write(json ? runJson(report) : runText(report, colour));
  if (failure) throw failure;
  process.exitCode = report.groups.some(({ fails }) => fails) ? EXIT.finding : EXIT.clean;
}
