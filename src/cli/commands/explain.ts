import { formatCase, type Case } from '../../cases/corpus/case-file.js';
import { openCase, sayNotes, withLoads } from '../../cases/open-case.js';
import { answersJson, askEngines } from '../../declarations/explain/ask-engines.js';
import { explainText } from '../../declarations/explain/explain-text.js';
import { ACCESS_USAGE, oneLineScenario, opNamed } from '../../declarations/explain/one-line-scenario.js';
import { formatJson } from '../../host/format-json.js';
import { writeAtomic } from '../../host/write-atomic.js';
import { colour } from '../../report/colour.js';
import { ADDRESS_SPACE_SIZE } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import { scenarioWarnings } from '../../scenario/validate.js';
import {
  CaseCommand,
  declaredBy,
  numberFrom,
  type CaseFlags,
  type DeclarationFlags,
} from '../case-options.js';
import { collect } from '../options.js';
import { say } from '../output.js';

interface ExplainFlags extends CaseFlags, DeclarationFlags {
  size?: bigint;
  engine?: string[];
}

function caseFrom(words: readonly string[], flags: ExplainFlags): Case {
  const [first = ''] = words;
  if (words.length > 1 || opNamed(first) !== undefined) {
    const scenario = oneLineScenario(words, declaredBy(flags), flags);
    sayNotes({ say }, scenarioWarnings(scenario));
    return { scenario, expectations: [] };
  }
  if (Object.keys(declaredBy(flags)).length > 0 || flags.size !== undefined || flags.cpuEndian)
    throw new InputError(`a declaration needs an access, not a file: write ${ACCESS_USAGE}`);
  const file = openCase(first, { say });
  if (file.scenario.steps.length === 0) throw new InputError(`${file.path}: has no steps to explain`);
  return file;
}

async function explainCase(words: string[], flags: ExplainFlags): Promise<void> {
  const subject = withLoads(caseFrom(words, flags), { say, load: flags.load });
  const answers = await askEngines(subject, flags.engine, flags.timeout);
  if (flags.out !== undefined) writeAtomic(flags.out, formatCase(subject));
  const { scenario } = subject;
  process.stdout.write(
    flags.json ? formatJson(answersJson(scenario, answers)) : explainText(scenario, answers, colour),
  );
}

export const command = new CaseCommand('explain')
  .description('show how each engine handles an access, with no file needed')
  .argument('<access...>', `one or more of ${ACCESS_USAGE}; or a scenario or corpus entry`)
  .declarationOptions()
  .option('--size <bytes>', "the region's size (default: 0x1000)", numberFrom(1n, ADDRESS_SPACE_SIZE))
  .option('--engine <engine>', 'show this engine beside reference; may be repeated', collect)
  .loadOption()
  .timeoutOption()
  .outOption('also save the scenario')
  .jsonOption()
  .enginesHelp()
  .examples(
    'explain --valid 1..4 --impl 4..4 read 2 2',
    'explain --valid 1..8,unaligned --impl 2..2 --endianness big write 1 4 0x11223344 read 0 8',
    'explain xhci-version',
  )
  .action(explainCase);
