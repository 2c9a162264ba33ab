import { Option } from 'commander';
import { exportCase, FORMS } from '../../cases/export/export-case.js';
import { CaseCommand, caseOptions, type CaseFlags } from '../case-options.js';
import { writeOutput } from '../output.js';

export const command = new CaseCommand('export')
  .description('turn a case into a shell reproducer, a test or a bug report')
  .engineOptions()
  .argument('<case>', 'a scenario or a corpus entry')
  .addOption(new Option('--as <form>', 'what to write').choices(FORMS).makeOptionMandatory())
  .outOption('where it goes (default: standard output)')
  .qemuArgsOption()
  .loadOption()
  .examples('export xhci-version --as qtest -o xhci.sh', 'export case.min.json --as markdown')
  .action(async (name: string, flags: CaseFlags & { as: (typeof FORMS)[number] }) => {
    const text = await exportCase(name, flags.as, caseOptions(flags));
    writeOutput(flags.out, text, flags.as === 'qtest' ? 0o777 : undefined);
  });
