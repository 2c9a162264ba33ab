import { InvalidArgumentError } from 'commander';
import { DEFAULT_KNOWN_FILE } from '../../fuzz/known/known-file.js';
import { formatJson } from '../../host/format-json.js';
import { acceptFindings, type AcceptRequest } from '../../run/accept-findings.js';
import { Subcommand } from '../options.js';

function parseReason(text: string): string {
  if (text.trim() === '')
    throw new InvalidArgumentError('Expected some words on why the finding is accepted.');
  return text.trim();
}

async function accept(names: string[], flags: AcceptRequest & { json?: boolean }): Promise<void> {
  const { accepted, text } = await acceptFindings(names, flags);
  process.stdout.write(flags.json ? formatJson({ version: 1, file: flags.known, ...accepted }) : text);
}

export const command = new Subcommand('accept')
  .description('record findings as known, so that they no longer fail a run')
  .argument(
    '[findings...]',
    "groups' ids, findings' files, signatures, or a run's folder or JSON report for all of its groups",
  )
  .option('--reason <text>', 'why they are accepted (needed unless --like says it)', parseReason)
  .option('--like <engine>', "accept a divergence only where this engine gives the target's very outcome")
  .option('--known <file>', 'the file to add them to', DEFAULT_KNOWN_FILE)
  .jsonOption()
  .examples(
    "accept narrow-access --reason 'QEMU does not align a widened access'",
    "accept reports/night --reason 'as shipped'",
    'accept --like qemu-model',
  )
  .action(accept);
