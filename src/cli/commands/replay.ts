import { listCases, replayCases } from '../../cases/replay/replay-cases.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { CaseCommand, caseOptions, type CaseFlags } from '../case-options.js';
import { EXIT, statusOfResults } from '../exit.js';
import { printAccount, say } from '../output.js';

/** What `git bisect run` makes of an exit status. It would take 2 and 3 for a bad commit. */
const BISECT = { skip: 125, abort: 128 };

type ReplayFlags = CaseFlags & { list?: boolean; bisect?: boolean };

async function replay(words: string[], flags: ReplayFlags): Promise<void> {
  const replayed = await replayCases(words, caseOptions(flags), (text) => flags.json || console.log(text));
  printAccount(replayed, flags);
  const results = replayed.results.map(({ result }) => result);
  if (results.every((result) => result === 'skipped'))
    throw new HarnessError('every file was skipped, so nothing was compared');
  const status = statusOfResults(results);
  const cannotSteer = status === EXIT.couldNotRun || replayed.results.some(({ otherwise }) => otherwise);
  process.exitCode = flags.bisect && cannotSteer ? BISECT.skip : status;
}

export const command = new CaseCommand('replay')
  .description('run saved cases: check their expectations, or compare two engines')
  .engineOptions()
  .argument('[case...]', 'files, folders or names of corpus entries (default: the whole shipped corpus)')
  .option('--list', 'list the cases and run nothing')
  .option('--bisect', 'for git bisect run: exit 125 if the build cannot be judged, and 128 on bad input')
  .qemuArgsOption()
  .loadOption()
  .jsonOption()
  .addHelpText(
    'after',
    '\nWith no engine named, a file that has expectations is checked against them, and exit status 1 means that one\n' +
      'is not met. Otherwise two engines are compared, and 1 means that they diverge, expected or not.\n' +
      'On a real board, a case that records a crash or a hang exits 1 if QEMU still fails, 0 if it survives,\n' +
      'and 3 if something that the case needs was missing.',
  )
  .examples(
    'replay',
    'replay --list',
    'replay xhci-version --target qemu-model',
    "replay watchdog-byte-read --target qemu:qemu-system-aarch64 --qemu-args '-M mps2-an385'",
  )
  .action(async (words: string[], flags: ReplayFlags) => {
    if (flags.list) return printAccount(listCases(words, caseOptions(flags)), flags);
    await replay(words, flags).catch((error: unknown) => {
      if (!flags.bisect || !(error instanceof HarnessError || error instanceof InputError)) throw error;
      error.message.split('\n').forEach((line, i) => say(i === 0 ? `mmiofuzz: ${line}` : line));
      process.exitCode = error instanceof InputError ? BISECT.abort : BISECT.skip;
    });
  });
