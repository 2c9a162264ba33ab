import { chooseMutants, scoreMutants, type HuntOptions } from '../../bench/mutation/hunt.js';
import { isAlwaysFound, listJson, listText, scoreJson, scoreText } from '../../bench/mutation/score-text.js';
import { formatJson } from '../../host/format-json.js';
import { EXIT } from '../exit.js';
import { Subcommand, wholeNumber } from '../options.js';

async function mutants(
  names: string[],
  flags: HuntOptions & { list?: boolean; json?: boolean },
): Promise<void> {
  const { list, json, accesses } = flags;
  const chosen = chooseMutants(names);
  if (list) return void process.stdout.write(json ? formatJson(listJson(chosen)) : listText(chosen));
  const scores = await scoreMutants(chosen, flags);
  process.stdout.write(json ? formatJson(scoreJson(scores, accesses)) : scoreText(scores, accesses));
  process.exitCode = scores.every(({ hunts }) => isAlwaysFound(hunts)) ? EXIT.clean : EXIT.finding;
}

export const command = new Subcommand('mutants')
  .description('measure how fast the fuzzer finds planted bugs; exits 1 if it misses one')
  .argument('[name...]', 'only these mutants')
  .option('--list', 'name the mutants and their bugs')
  .option('--seeds <n>', 'try seeds 1 to n', wholeNumber(1, 1000), 5)
  .option('--accesses <n>', 'give a search up after this many accesses', wholeNumber(1), 300_000)
  .option('--no-uniform', 'leave out plain uniform generation, which takes most of the time')
  .option('--strict', 'judge every mutant as run --strict does, not only those that need it')
  .jsonOption()
  .examples('mutants --no-uniform', 'mutants priority-tie --seeds 20', 'run --target mutant:priority-tie')
  .action(mutants);
