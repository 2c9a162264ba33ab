import { InvalidArgumentError } from 'commander';
import { OWN_CORPUS } from '../../cases/corpus/entries.js';
import { ENTRY_NAME, keepFinding, type KeepOptions } from '../../cases/corpus/keep-finding.js';
import { caseOptions, type CaseFlags } from '../case-options.js';
import { Subcommand } from '../options.js';
import { printAccount } from '../output.js';

function parseName(text: string): string {
  if (ENTRY_NAME.test(text)) return text.replace(/\.json$/, '');
  throw new InvalidArgumentError('Expected letters, digits and . _ + -, with no folder.');
}

export const command = new Subcommand('keep')
  .description('add a finding to your corpus, with what each engine is expected to give')
  .argument('<finding>', 'a saved finding, or any scenario')
  .option('--name <name>', "the entry's name (default: the finding's signature)", parseName)
  .option('--title <text>', "the entry's title")
  .option('--dir <dir>', 'the corpus folder', OWN_CORPUS)
  .option('--target <engine>', 'the engine that the entry is about (default: the one that it was found on)')
  .option('--force', 'replace an entry of that name')
  .profileOption()
  .timeoutOption()
  .jsonOption()
  .examples('keep reports/RUN/findings/illegal-call.read.narrow.json', 'replay corpus')
  .action(async (path: string, flags: CaseFlags & KeepOptions) =>
    printAccount(await keepFinding(path, caseOptions(flags)), flags),
  );
