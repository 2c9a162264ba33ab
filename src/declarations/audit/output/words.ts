import { isFailure, type EngineResult } from '../../../engines/engine.js';
import { groupBy } from '../../../host/group-by.js';
import { sealedArguments } from '../../../qemu/board/sealed-arguments.js';
import { QTEST_ARGS } from '../../../qemu/qemu-process.js';
import { describeSizeRule } from '../../../report/describe-region.js';
import { describeStep, describeValue } from '../../../report/describe-step.js';
import { grouped, plural, shellWord } from '../../../host/text.js';
import { hex } from '../../../scenario/bytes.js';
import type { Call, StepOutcome } from '../../../scenario/outcome.js';
import {
  freshIn,
  RANKS,
  type AffectedDevices,
  type AuditRank,
  type AuditReport,
  type LiveCheck,
  type SignedFinding,
  type Unreached,
} from '../audit.js';
import { sizeRuleOf, type DeclaredOps } from '../declaration.js';
import { referenceOutcome, type AccessTrial, type AuditPath } from '../verdict/access-trial.js';
import { RULES, type Certainty } from '../verdict/rules.js';
import { obstacleIn } from '../verdict/region-shapes.js';

const MAX_NAMES_CHARS = 32;

/** As a compiler and SARIF name them. */
export const LEVELS: Record<Certainty, 'error' | 'warning' | 'note'> = {
  proven: 'error',
  depends: 'warning',
  advice: 'note',
};

export const RANK_WORDS: Record<AuditRank, string> = {
  crash: 'crash',
  'wrong-value': 'wrong value',
  proven: 'proven',
  depends: 'depends',
  advice: 'advice',
};

const PATH_WORDS: Record<AuditPath, [short: string, long: string]> = {
  cpu: ['CPU', "a guest's CPU"],
  dma: ['DMA', 'DMA and qtest'],
};

export const pathLabel = (paths: readonly AuditPath[]): string =>
  paths.map((path) => PATH_WORDS[path][0]).join('+') || '-';

export function describePlace({ place }: Pick<DeclaredOps, 'place'>): string {
  return 'file' in place ? `${place.file}:${place.line}` : `${place.space}:${hex(place.address)}`;
}

/** The first names, and how many more there are. */
export function someOf(names: readonly string[], most: number): string {
  return `${names.slice(0, most).join(', ')}${names.length > most ? ` +${names.length - most}` : ''}`;
}

export function describeCalls(calls: readonly Omit<Call, 'region'>[]): string {
  return calls
    .map(
      ({ op, offset, size, value }) =>
        `${op}(${hex(offset)}, ${size}${op === 'write' ? `, ${hex(value)}` : ''})`,
    )
    .join(', ');
}

function describeOutcome({ calls, status }: StepOutcome): string {
  if (calls.length === 0) return 'refuses it';
  return `calls ${describeCalls(calls)}${status === 'ok' ? '' : ` and reports ${status}`}`;
}

function describeWitness(witness: AccessTrial): string {
  const [given, expected] = [describeOutcome(witness.qemu), describeOutcome(referenceOutcome(witness))];
  return `${describeStep(witness.step)}: QEMU ${given}${given === expected ? '' : `; the reference ${expected}`}`;
}

export function headline({ declaration, rule, live }: SignedFinding): string {
  return `${declaration.name}: ${RULES[rule].title}${live?.confirmed ? ', confirmed live' : ''}`;
}

/** What shows a finding, in a few words. */
export function evidence({ live, witness, rule }: SignedFinding): string {
  if (live?.brief !== undefined) return live.brief;
  return witness ? `${describeStep(witness.step)}: QEMU ${describeOutcome(witness.qemu)}` : RULES[rule].title;
}

/** For what was confirmed, as reproducers are posted to QEMU's list, which `mmiofuzz import` reads too. */
export function reproducer(live: LiveCheck | undefined): string | undefined {
  const [binary, ...args] = live?.qemu ?? [];
  if (binary === undefined || !live?.confirmed) return undefined;
  const line = [binary, ...sealedArguments(args), ...QTEST_ARGS].map(shellWord).join(' ');
  return [`cat << 'EOF' | ${line}`, ...live.commands, 'EOF'].join('\n');
}

/** The evidence, as pairs of a label and a text. */
export function details(finding: SignedFinding): [string, string][] {
  const { declaration, rule, paths, witness, callbacks, depends, fixes, region, live, boards } = finding;
  const declared = (obstacleIn(declaration.fields) ? [] : (['valid', 'impl'] as const)).map(
    (member) => `${member} ${describeSizeRule(sizeRuleOf(declaration.fields, member))}`,
  );
  if (region) declared.push(`size ${hex(region.size)}${region.line ? ` (line ${region.line})` : ''}`);
  const rows: [string, string | undefined][] = [
    ['declared', declared.join(', ')],
    ['path', paths.map((path) => PATH_WORDS[path][1]).join('; ')],
    ['witness', witness && describeWitness(witness)],
    ['cause', RULES[rule].problem],
    ['callback', callbacks],
    ['depends', depends.join(' ')],
    ['live', live?.text],
    ['also at', finding.instances.map(describePlace).join(', ')],
    ['boards', boards?.join(', ')],
    ...fixes.map(({ text }, i): [string, string] => [i === 0 ? 'fix' : 'or', text]),
  ];
  return rows.filter((row): row is [string, string] => Boolean(row[1]));
}

/** All that was not looked at in full, by the reason. */
export function gapsIn({ audited, unreached }: AuditReport): Map<string, Unreached[]> {
  const regions = audited.flatMap(({ declaration, unknown, cutShort, boards }): Unreached[] => {
    const name = `${declaration.name} (${describePlace(declaration)})`;
    const reason = unknown?.replace(/^after ".*/s, 'QEMU did not survive the first read of it');
    if (reason !== undefined) return [{ name, reason: `not judged: ${reason}`, boards }];
    return cutShort
      ? [{ name, reason: 'tested only in part: it kept killing QEMU, or hung it', boards }]
      : [];
  });
  return groupBy([...regions, ...unreached], ({ reason }) => reason);
}

/** Such as `qemu-model calls read(0x1, 4); rfc-model calls read(0x0, 4)`. */
export function describeChange(change: AffectedDevices['changes'][number], names: AffectedDevices): string {
  // An engine's name may hold a long path.
  const isLong = `${names.oracle}${names.target}`.length > MAX_NAMES_CHARS;
  const [oracle, target] = isLong ? ['the oracle', 'the target'] : [names.oracle, names.target];
  if ('commands' in change) {
    const [before, after] = change.got.map((text) => text.replace(/^OK 0x0*(?=[\da-f])/, 'gives 0x'));
    return `${change.commands.join('; ')}: ${oracle} ${before}; ${target} ${after}`;
  }
  const describe = (result: EngineResult): string => {
    if (isFailure(result)) return result.failure === 'crash' ? 'crashes' : 'hangs';
    const outcome = result.steps[0] as StepOutcome;
    return change.kind === 'value' ? `gives ${describeValue(outcome)}` : describeOutcome(outcome);
  };
  return `${describeStep(change.step)}: ${oracle} ${describe(change.oracle)}; ${target} ${describe(change.target)}`;
}

function affectedSummary(
  { oracle, target, changes, compared, ran }: AffectedDevices,
  scope: AuditReport['scope'],
): string {
  const count = (path?: AuditPath): number =>
    new Set(
      changes.filter((one) => !path || one.path === path).map((one) => `${describePlace(one)} ${one.name}`),
    ).size;
  const from = `From ${oracle} to ${target}, ${count()} of`;
  const tried = 'writes' in scope && scope.writes ? 'reads and writes' : 'reads';
  if (ran === 'devices') return `${from} ${plural(compared, 'region')} answer differently to ${tried}.`;
  const standIns =
    'qemu' in scope
      ? " This compares dispatch alone; two qemu:BINARY engines compare the devices' code."
      : '';
  return `${from} ${plural(compared, 'device')} would see a change: ${count('cpu')} from a guest's CPU, ${count('dma')} from DMA and qtest.${standIns}`;
}

export function summary({ audited, findings, problems, scope, unreached, affected }: AuditReport): string {
  if (affected) return affectedSummary(affected, scope);
  const fresh = freshIn(findings);
  const counts: [number, string][] = [
    ...RANKS.map((rank): [number, string] => [
      fresh.filter((finding) => finding.rank === rank).length,
      RANK_WORDS[rank],
    ]),
    [findings.length - fresh.length, 'known'],
    [audited.filter(({ unknown }) => unknown !== undefined).length, 'not judged'],
    [unreached.length, 'not reached'],
    [problems.length, problems.length === 1 ? 'unreadable file' : 'unreadable files'],
  ];
  const what =
    'files' in scope
      ? `${plural(audited.length, 'declaration')} in ${plural(scope.files.length, 'file')}`
      : scope.boards
        ? `${plural(audited.length, 'device')} on ${plural(scope.boards.length, 'board')}`
        : plural(audited.length, 'region');
  const found = counts.filter(([count]) => count > 0).map(([count, label]) => `${grouped(count)} ${label}`);
  return `${what}: ${found.join(', ') || 'nothing found'}.`;
}
