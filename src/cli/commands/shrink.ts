import { shrinkCase } from '../../cases/shrink/shrink-case.js';
import { CaseCommand, caseOptions, type CaseFlags } from '../case-options.js';
import { printAccount } from '../output.js';

export const command = new CaseCommand('shrink')
  .description('reduce a diverging case to its core')
  .engineOptions()
  .argument('<case>', 'a scenario, a corpus entry or a pasted report')
  .outOption('where the result goes (default: NAME.min.json in this folder)')
  .option('--no-board', 'forget the real board, so that addresses and declarations shrink too')
  .qemuArgsOption()
  .loadOption()
  .jsonOption()
  .addHelpText(
    'after',
    '\nWith no engine named, it takes those of a finding, or else the first built-in one that diverges.',
  )
  .examples('shrink case.json', 'shrink case.json --target rfc-model -o small.json')
  .action(async (name: string, flags: CaseFlags & { board: boolean }) =>
    printAccount(await shrinkCase(name, caseOptions(flags)), flags),
  );
