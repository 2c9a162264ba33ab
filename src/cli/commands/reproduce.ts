import { createInterface } from 'node:readline/promises';
import { reproduce, type ReproduceOptions } from '../../cases/reproduce/reproduce.js';
import { InputError } from '../../scenario/errors.js';
import { parseQemuArgs } from '../case-options.js';
import { statusOfResults } from '../exit.js';
import { collect, Subcommand } from '../options.js';
import { printAccount, say } from '../output.js';

async function confirm(commandLines: readonly string[], yes = false): Promise<void> {
  say('To be started, sealed off from your files and the network:');
  for (const line of commandLines) say(`  ${line}`);
  if (yes) return;
  if (!process.stdin.isTTY)
    throw new InputError('nothing was started: there is no terminal to ask on, so add --yes if you agree');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // The end of the input, or Ctrl-C, is a no.
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  const answer = await Promise.race([terminal.question('Start it? [y/N] ').catch(() => ''), closed]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new InputError('nothing was started');
}

export const command = new Subcommand('reproduce')
  .description('run a pasted bug report on QEMU, shrink it, and write a script and a reply')
  .argument('<report...>', 'the text of a report with any attachments, a case, or - for standard input')
  .option(
    '--qemu <binary>',
    'a QEMU to try; may be repeated (default: the one that the report names)',
    collect,
  )
  .option('--qemu-args <arguments>', "the board, in place of the report's own command line", parseQemuArgs)
  .option('-y, --yes', 'start QEMU without asking')
  .option('-o, --out <dir>', 'where the case, the script and the reply go', '.')
  .timeoutOption()
  .jsonOption()
  .addHelpText(
    'after',
    '\nExit status: 1 it happens on some binary, 3 some binary could not be judged, 0 otherwise.',
  )
  .examples(
    'reproduce report.txt',
    'reproduce report.txt --qemu qemu-system-x86_64 --qemu build/qemu-system-x86_64 --yes --out bug',
  )
  .action(async (names: string[], flags: ReproduceOptions & { yes?: boolean; json?: boolean }) => {
    const result = await reproduce(names, {
      ...flags,
      confirm: (commandLines) => confirm(commandLines, flags.yes),
      show: (text) => flags.json || console.log(text),
    });
    printAccount(result, flags);
    process.exitCode = statusOfResults(result.results);
  });
