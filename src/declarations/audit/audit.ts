import { basename } from 'node:path';
import type { EngineResult } from '../../engines/engine.js';
import type { Excuse } from '../../fuzz/boards/checks/excuses.js';
import type { BoardClass } from '../../fuzz/boards/checks/sighting.js';
import { noLongerSeen, reasonFor, type KnownFindings } from '../../fuzz/known/known-file.js';
import { groupBy } from '../../host/group-by.js';
import type { Unreached as UnreachedOnBoard } from '../../qemu/board/pci-bars.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { AccessStep } from '../../scenario/step.js';
import type { FileProblem } from './c/find-files.js';
import type { DeclaredOps } from './declaration.js';
import type { AuditPath } from './verdict/access-trial.js';
import type { Judgement, Verdict } from './verdict/judge.js';
import { RULE_NAMES, RULES, type Rule } from './verdict/rules.js';

/** What came of trying something on the running board. */
export interface LiveCheck {
  confirmed: boolean;
  text: string;
  /** The same in a few words, where it is the finding's whole evidence. */
  brief?: string;
  /** qtest commands that show it on a fresh board. */
  commands: string[];
  /** That board's command line. */
  qemu?: string[];
}

export interface AuditFinding extends Verdict {
  live?: LiveCheck;
  /** The board gave or kept a wrong value. */
  wrongValue?: boolean;
  /** What the read callback seems to do, going by the wrong value. */
  habit?: string;
  /** Why that value is no fault. */
  excuse?: Excuse;
  /** Of a crash: it tells apart the ways in which one device dies. */
  cause?: string;
}

export interface Audited extends Omit<Judgement, 'verdicts'> {
  declaration: DeclaredOps;
  findings: AuditFinding[];
  /** Its tests ended early, because it killed or hung QEMU. */
  cutShort?: boolean;
  /** Equal for the instances of one device on a board. */
  device?: string;
  /** The QOM type of that device. */
  type?: string;
  /** What its board was started with. */
  args?: string[];
  /** With `--all-boards`, those that have it. It was tested on the first. */
  boards?: string[];
}

/** Something that is there, and that the audit could not look at. */
export interface Unreached extends UnreachedOnBoard {
  boards?: string[];
}

/** A device that would see a change. */
interface DeviceChange extends Pick<DeclaredOps, 'name' | 'place'> {
  boards?: string[];
  path: AuditPath;
}

/** One access to a stand-in with the device's declaration, on which two engines differ. */
export interface DispatchChange extends DeviceChange {
  kind: 'crash' | 'status' | 'value' | 'calls';
  scenario: Scenario;
  step: AccessStep;
  oracle: EngineResult;
  target: EngineResult;
}

/** qtest commands to which the device itself answers differently in two builds. */
export interface BoardChange extends DeviceChange {
  kind: BoardClass;
  commands: string[];
  got: [oracle: string, target: string];
}

export interface AffectedDevices {
  oracle: string;
  target: string;
  /** Whether the engines ran the board's devices, or only stand-ins with their declarations. */
  ran: 'devices' | 'declarations';
  changes: (DispatchChange | BoardChange)[];
  /** How many both engines could run. */
  compared: number;
}

export interface Audit {
  audited: Audited[];
  unreached: Unreached[];
  /** Files that could not be read. */
  problems: FileProblem[];
  /** The files that were read, or QEMU's command line and, with `--all-boards`, the machines that started. */
  scope: { files: string[] } | { qemu: string[]; boards?: string[]; writes: boolean };
  affected?: AffectedDevices;
}

export type AuditProgress = (activity: string, done: number, total: number, noun: string) => void;

/** How much a finding matters, the gravest first. */
export const RANKS = ['crash', 'wrong-value', 'proven', 'depends', 'advice'] as const;
export type AuditRank = (typeof RANKS)[number];

export interface SignedFinding
  extends AuditFinding, Pick<Audited, 'declaration' | 'device' | 'type' | 'boards'> {
  /** The other instances of its device that have the same fault. */
  instances: DeclaredOps[];
  rank: AuditRank;
  signature: string;
  /** The reason, if the known-findings file has it. */
  known?: string;
}

export interface AuditReport extends Audit {
  /** By rank. */
  findings: SignedFinding[];
  /** Known findings of the audited files or regions that did not come up. */
  noLongerSeen: string[];
}

function rankOf({ rule, certainty, wrongValue }: AuditFinding): AuditRank {
  if (certainty === 'proven' && (rule === 'crash' || rule === 'hang')) return 'crash';
  return wrongValue ? 'wrong-value' : certainty;
}

/** Without the folder, line or address, so that it survives edits and does not depend on where the audit is run. */
function nameInSignature({ name, place }: DeclaredOps): string {
  return `${'file' in place ? basename(place.file) : 'qemu'}:${name}`.trim();
}

/** Tells whether this audit would have given a signature, if the fault were still there. */
function lookedFor({ audited, scope }: Audit): (signature: string) => boolean {
  const names = (judged: boolean): Set<string> =>
    new Set(
      audited
        .filter(({ unknown, cutShort }) => judged === !(unknown ?? cutShort))
        .map(({ declaration }) => nameInSignature(declaration)),
    );
  const [judged, unjudged] = [names(true), names(false)];
  const files = new Set('files' in scope ? scope.files.map((file) => basename(file)) : []);
  return (signature) => {
    const [, rule = '', name = ''] = /^audit\.([^.]*)\.(.*)/s.exec(signature) ?? [];
    const mayTakeWrites = Object.hasOwn(RULES, rule) && 'mayTakeWrites' in RULES[rule as Rule];
    if (mayTakeWrites && !('writes' in scope && scope.writes)) return false;
    return !unjudged.has(name) && (judged.has(name) || files.has(name.split(':')[0] as string));
  };
}

function signedFindings(
  { declaration, findings, device, type, boards }: Audited,
  known: KnownFindings,
): SignedFinding[] {
  return findings.map((finding) => {
    const signature = `audit.${finding.rule}.${nameInSignature(declaration)}`;
    const ofDevice = { declaration, instances: [], device, type, boards };
    return { ...finding, ...ofDevice, rank: rankOf(finding), signature, known: reasonFor(known, signature) };
  });
}

/** A board may have sixteen of one device, all with the same fault. The first stands for them all. */
function withInstances(findings: SignedFinding[]): SignedFinding[] {
  const alike = groupBy(findings, (one) => (one.device ? `${one.rule} ${one.cause} ${one.device}` : one));
  // Sorted by rank, an instance on which a fault was seen comes before those on which it is only declared.
  return [...alike.values()].map(([first, ...others]) => ({
    ...first,
    instances: others.map(({ declaration }) => declaration),
    known: first.known ?? others.find(({ rank, known }) => rank === first.rank && known !== undefined)?.known,
  }));
}

const byRank = (a: SignedFinding, b: SignedFinding): number =>
  RANKS.indexOf(a.rank) - RANKS.indexOf(b.rank) || RULE_NAMES.indexOf(a.rule) - RULE_NAMES.indexOf(b.rule);

export function reportOf(audit: Audit, known: KnownFindings, { advice = true } = {}): AuditReport {
  const findings = audit.audited.flatMap((one) => signedFindings(one, known)).sort(byRank);
  const seen = findings.map(({ signature }) => signature);
  return {
    ...audit,
    findings: withInstances(findings).filter(({ certainty }) => advice || certainty !== 'advice'),
    noLongerSeen: noLongerSeen(known, seen, 'audit')
      .map(([name]) => name)
      .filter(lookedFor(audit)),
  };
}

/** Those that the known-findings file does not have. */
export const freshIn = (findings: SignedFinding[]): SignedFinding[] =>
  findings.filter(({ known }) => known === undefined);

/** Whether a finding fails the audit. */
export function isNew({ certainty, known }: SignedFinding): boolean {
  return certainty !== 'advice' && known === undefined;
}

export function hasFailed({ affected, findings }: AuditReport): boolean {
  return affected ? affected.changes.length > 0 : findings.some(isNew);
}
