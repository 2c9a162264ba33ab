import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { sarifLocation, sarifLog, sarifMessage } from '../../../report/sarif.js';
import { freshIn, type AuditReport } from '../audit.js';
import type { DeclaredOps } from '../declaration.js';
import { isAdvice, RULES, type Rule } from '../verdict/rules.js';
import { describePlace, details, headline, LEVELS } from './words.js';

const DESCRIPTORS = [
  ...Object.entries(RULES).map(([id, { title, problem, help }]) => ({
    id,
    shortDescription: { text: title },
    fullDescription: { text: problem },
    help: { text: `${problem} ${help}` },
    defaultConfiguration: { level: isAdvice(id as Rule) ? 'note' : 'error' },
  })),
  {
    id: 'unknown',
    shortDescription: { text: 'a declaration could not be judged' },
    fullDescription: { text: 'A field that decides how accesses are dispatched could not be evaluated.' },
    help: { text: 'Audit a board that has the device: there its declaration is read from the running QEMU.' },
    defaultConfiguration: { level: 'note' },
  },
];

/** Code scanning takes no result without a file, so a board's results are placed in QEMU's binary. */
function locationOf(declaration: DeclaredOps, binary: string): object {
  const { name, place } = declaration;
  if ('file' in place)
    return { ...sarifLocation(place.file, place.line), logicalLocations: [{ name, kind: 'variable' }] };
  const fullyQualifiedName = `${describePlace(declaration)}:${name}`;
  return { ...sarifLocation(binary, 1), logicalLocations: [{ name, fullyQualifiedName }] };
}

/**
 * Code scanning knows a result from one run to the next by a hash of its source line, which it works out unless the log
 * has one. A board's results have no line, so theirs is of the rule and the device, and of nothing that a build changes.
 */
function boardIdentities(): (declaration: DeclaredOps, ...what: unknown[]) => object {
  const counts = new Map<string, number>();
  return ({ name, place }, ...what) => {
    if ('file' in place) return {};
    const hash = createHash('sha256')
      .update(JSON.stringify([name, ...what]))
      .digest('hex')
      .slice(0, 16);
    counts.set(hash, (counts.get(hash) ?? 0) + 1);
    return { primaryLocationLineHash: `${hash}:${counts.get(hash)}` };
  };
}

/** Known findings are left out, because code scanning ignores suppressions. */
export function auditSarif({ audited, findings, problems, unreached, scope }: AuditReport): object {
  const binary = 'qemu' in scope ? basename(scope.qemu[0] ?? '') : '';
  const identityOf = boardIdentities();
  const resultOf = (ruleId: string, level: string, text: string, declaration: DeclaredOps): object => ({
    ruleId,
    ruleIndex: DESCRIPTORS.findIndex(({ id }) => id === ruleId),
    level,
    message: sarifMessage(text),
    locations: [locationOf(declaration, binary)],
  });
  const results = freshIn(findings).map((finding) => {
    const { rule, certainty, declaration, signature, live, rank, paths, type, cause } = finding;
    const text = [`${headline(finding)}.`, ...details(finding).map((row) => row.join(': '))].join('\n');
    return {
      ...resultOf(rule, LEVELS[certainty], text, declaration),
      partialFingerprints: { 'signature/v1': signature, ...identityOf(declaration, rule, type, cause) },
      properties: { certainty, rank, paths, confirmedLive: live?.confirmed },
    };
  });
  const unknowns = audited
    .filter(({ unknown }) => unknown !== undefined)
    .map(({ declaration, unknown, type }) => ({
      ...resultOf('unknown', 'note', `${declaration.name}: not judged: ${unknown}.`, declaration),
      partialFingerprints: identityOf(declaration, 'unknown', type),
    }));
  const toolExecutionNotifications = [
    ...problems.map((problem) => ({
      level: 'error',
      message: sarifMessage(problem.message),
      locations: [sarifLocation(problem.file)],
    })),
    ...unreached.map(({ name, reason }) => ({ level: 'note', message: sarifMessage(`${name}: ${reason}`) })),
  ];
  const invocation = { executionSuccessful: problems.length === 0, toolExecutionNotifications };
  return sarifLog(DESCRIPTORS, invocation, [...results, ...unknowns]);
}
