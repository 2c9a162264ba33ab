import { lstatSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { formatJson } from '../../../host/format-json.js';
import { writeAtomic } from '../../../host/write-atomic.js';
import type { AuditReport, SignedFinding } from '../audit.js';
import { RULES } from '../verdict/rules.js';
import { witnessScenario } from './json.js';
import { reproducer } from './words.js';

const MAX_STEM_CHARS = 200;
const MAX_WITNESS_BYTES = 1 << 20;

/** Whether nothing is there, or only what an earlier audit wrote for the same finding. */
function mayReplace(path: string, text: string, { declaration, rule }: SignedFinding): boolean {
  if (!lstatSync(path, { throwIfNoEntry: false })) return true;
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file?.isFile() || file.size > MAX_WITNESS_BYTES) return false;
  const old = readFileSync(path, 'utf8');
  // A script says nothing of where it came from, so it is known only by being the very same.
  const title = JSON.stringify(`${declaration.name}: ${RULES[rule].title}`).slice(0, -1);
  return old === text || (path.endsWith('.json') && old.includes(`"title": ${title}`));
}

/**
 * Names files after signatures: a scenario for a model's witness, a qtest script for what a board showed. A name that is
 * taken gets a number. Returns how many were written.
 */
export function writeWitnesses({ findings }: AuditReport, folder: string): number {
  const used = new Set<string>();
  let written = 0;
  for (const finding of findings.filter(({ certainty }) => certainty !== 'advice')) {
    const script = reproducer(finding.live);
    const files = [
      ...(finding.witness ? [{ extension: 'json', text: formatJson(witnessScenario(finding)) }] : []),
      ...(script ? [{ extension: 'txt', text: `${script}\n` }] : []),
    ];
    const first = join(folder, finding.signature.replace(/[^\w.-]/g, '_').slice(0, MAX_STEM_CHARS));
    const isFree = (stem: string): boolean =>
      !used.has(stem.toLowerCase()) &&
      files.every(({ extension, text }) => mayReplace(`${stem}.${extension}`, text, finding));
    let stem = first;
    for (let number = 2; !isFree(stem); number++) stem = `${first}+${number}`;
    used.add(stem.toLowerCase());
    for (const { extension, text } of files) writeAtomic(`${stem}.${extension}`, text);
    written += files.length;
  }
  return written;
}
