import { InvalidArgumentError, Option } from 'commander';
import { hasFailed } from '../../declarations/audit/audit.js';
import { checkOutputs, printAudit, type AuditOutputs } from '../../declarations/audit/output/print.js';
import {
  DEFAULT_ACCESS_TIMEOUT_MS,
  runAudit,
  type AuditRequest,
} from '../../declarations/audit/run-audit.js';
import { EXIT } from '../exit.js';
import { parseDuration, parseWorkers, Subcommand } from '../options.js';

function addSetupCommand(text: string, earlier: string[] = []): string[] {
  if (!/^\w[ -~]*$/.test(text))
    throw new InvalidArgumentError('Expected one qtest command, such as "outw 0xcfc 6".');
  return [...earlier, text.trim().replace(/ +/g, ' ')];
}

async function audit(words: string[], flags: AuditRequest & AuditOutputs): Promise<void> {
  checkOutputs(flags);
  const report = await runAudit(words, flags);
  printAudit(report, flags);
  if (report.problems.length > 0) process.exitCode = EXIT.badInput;
  else if (hasFailed(report)) process.exitCode = EXIT.finding;
}

export const command = new Subcommand('audit')
  .description('find the devices that mishandle an access, from their source or on a running board')
  .usage('[options] <path...>\n       mmiofuzz audit [options] --qemu <binary> -- <args...>')
  .argument('[path...]', "C files and folders; with --qemu, QEMU's arguments")
  .option('--qemu <binary>', 'test the devices of a running board instead')
  .option('--all-boards', 'test every machine of that binary, each device once')
  .option('--writes', 'write to the registers too, in a QEMU that is thrown away')
  .option('--setup <command>', 'a qtest command to send first (repeatable)', addSetupCommand)
  .option('--timeout <time>', `for one access (default: ${DEFAULT_ACCESS_TIMEOUT_MS / 1000}s)`, parseDuration)
  .option('--workers <n>', 'QEMUs at once (default: one for each core)', parseWorkers)
  .option('--target <engine>', 'list the devices that would see a change under this engine')
  .option('--oracle <engine>', 'the engine before that change (default: qemu-model, or the --qemu binary)')
  .option('--verbose', 'print the details of each finding instead of a table')
  .option('--json', 'print one JSON document, with every declaration found')
  .addOption(new Option('--sarif', 'print a SARIF 2.1.0 log').conflicts(['json', 'target']))
  .option('--html <file>', 'also write a page for a browser')
  .option('--no-advice', 'leave out the advice')
  .option('--out <dir>', 'write each witness there, for replay')
  .knownOptions()
  .examples(
    'audit hw/watchdog',
    'audit hw --sarif > audit.sarif',
    'audit --qemu qemu-system-aarch64 --writes -- -M mps2-an385',
    'audit --qemu qemu-system-aarch64 --all-boards --html audit.html',
    'audit hw --oracle qemu-model --target rfc-model',
  )
  .action(audit);
