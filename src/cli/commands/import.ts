import { caseToJson, formatCase } from '../../cases/corpus/case-file.js';
import { importFiles, type ImportRequest } from '../../cases/import/import-files.js';
import { skippedText, verdictText } from '../../cases/import/import-text.js';
import { sayNotes } from '../../cases/open-case.js';
import { requireFreeOrSameSource } from '../../cases/own-output.js';
import { sizeText } from '../../cases/wording.js';
import { printable } from '../../host/text.js';
import { ADDRESS_SPACE_SIZE } from '../../scenario/bytes.js';
import { toJson } from '../../scenario/serialize.js';
import {
  CaseCommand,
  caseOptions,
  declaredBy,
  numberFrom,
  type CaseFlags,
  type DeclarationFlags,
} from '../case-options.js';
import { EXIT } from '../exit.js';
import { wholeNumber } from '../options.js';
import { printAccount, writeOutput } from '../output.js';

async function importAndPrint(
  paths: string[],
  flags: CaseFlags & DeclarationFlags & ImportRequest,
): Promise<void> {
  const options = { ...caseOptions(flags), declared: declaredBy(flags) };
  const toFile = flags.out !== undefined && flags.out !== '-';
  const results = await importFiles(paths, options);
  const files = results.map(({ imported }, i) => {
    if (i === 0 || flags.out === undefined) return flags.out;
    const file = flags.out.replace(/(\.json)?$/, `-${i + 1}$1`);
    requireFreeOrSameSource(file, imported?.scenario.source);
    return file;
  });
  const [json, ...more] = results.map(({ imported, verdict, notes, skipped }, i) => {
    const file = files[i];
    if (imported && (toFile || !flags.json)) writeOutput(file, formatCase(imported));
    if (verdict?.illegal.length) process.exitCode = EXIT.finding;
    if (!flags.json) {
      if (i === 0) process.stderr.write(skippedText(skipped));
      sayNotes(options, notes);
      if (verdict) process[imported && !toFile ? 'stderr' : 'stdout'].write(verdictText(verdict));
      if (imported && toFile) console.log(printable(`Imported ${sizeText(imported.scenario)} to ${file}.`));
    }
    const result = toFile ? { file } : { scenario: imported && caseToJson(imported) };
    return { ...result, notes, skipped, trace: verdict && toJson(verdict) };
  });
  printAccount({ text: '', json: { ...json, more: more.length > 0 ? more : undefined } }, flags);
}

export const command = new CaseCommand('import')
  .description('make a case from a bug report, a qtest script or an "info mtree" dump, or check a trace log')
  .argument('[file...]', 'pasted text in any mixture of the formats, or - for standard input')
  .outOption('where the scenario goes (default: standard output)')
  .option('--target <engine>', 'qemu:<binary>, to read the map and the declarations from a real board')
  .qemuArgsOption()
  .option('--space <name>', 'which address space of the dump (default: memory, or cpu-memory-0 for a script)')
  .option('--setup <n>', 'how many of the first commands only set the board up', wholeNumber(0))
  .declarationOptions()
  .option('--region <name>', 'the device that the declaration is for (default: all that are touched)')
  .option('--base <address>', 'for a trace: where the region starts', numberFrom(0n, ADDRESS_SPACE_SIZE - 1n))
  .option('--size <bytes>', 'for a trace: how large the region is', numberFrom(1n, ADDRESS_SPACE_SIZE))
  .loadOption()
  .option('--title <text>', "the scenario's title")
  .timeoutOption()
  .jsonOption()
  .examples(
    'import mtree.txt -o board.json',
    'import report.txt --valid 1..4 --impl 4..4 -o case.json',
    "import report.txt --target qemu:qemu-system-aarch64 --qemu-args '-M mps2-an385' -o case.json",
    'import trace.log --region capabilities --impl 4..4',
  )
  .action(importAndPrint);
