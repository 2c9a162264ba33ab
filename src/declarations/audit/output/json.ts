import { scenarioToJson, toJson, type Json } from '../../../scenario/serialize.js';
import type { AffectedDevices, Audited, AuditReport, SignedFinding } from '../audit.js';
import { FIELD_NAMES, Unknown } from '../declaration.js';
import { referenceOutcome } from '../verdict/access-trial.js';
import { RULES } from '../verdict/rules.js';
import { describePlace, headline } from './words.js';

const AUDIT_VERSION = 1;

const isSet = (callback: string | boolean | Unknown): boolean | null =>
  callback instanceof Unknown ? null : Boolean(callback);
const orNull = <Value>(value: Value | Unknown): Value | null => (value instanceof Unknown ? null : value);

function declarationJson({ declaration, findings, unknown, harmless, cutShort, boards }: Audited): object {
  const { name, place, fields, regions } = declaration;
  const rule = (member: 'valid' | 'impl'): object => ({
    min: orNull(fields[`${member}.min_access_size`]),
    max: orNull(fields[`${member}.max_access_size`]),
    unaligned: orNull(fields[`${member}.unaligned`]),
  });
  return {
    name,
    ...place,
    endianness: orNull(fields.endianness),
    valid: rule('valid'),
    impl: rule('impl'),
    accepts: orNull(fields['valid.accepts']),
    callbacks: {
      read: isSet(fields.read),
      write: isSet(fields.write),
      readWithAttrs: isSet(fields.read_with_attrs),
      writeWithAttrs: isSet(fields.write_with_attrs),
    },
    regions: regions.map(({ size, line }) =>
      size instanceof Unknown ? { size: null, line, unknown: size.reason } : { size, line },
    ),
    unknown: FIELD_NAMES.flatMap((field) => {
      const value = fields[field];
      return value instanceof Unknown ? [{ field, reason: value.reason }] : [];
    }),
    notJudged: unknown,
    rules: findings.map((finding) => finding.rule),
    harmless,
    cutShort,
    boards,
  };
}

/** A scenario file for `replay`. */
export function witnessScenario(finding: SignedFinding): Json | undefined {
  const { witness, declaration } = finding;
  return (
    witness &&
    scenarioToJson({ ...witness.scenario, title: headline(finding), source: describePlace(declaration) })
  );
}

function findingJson(finding: SignedFinding): object {
  const { signature, rule, certainty, declaration, known, witness, depends, fixes, region, live } = finding;
  const { rank, paths, callbacks, boards, instances } = finding;
  const { title, problem } = RULES[rule];
  const { name, place } = declaration;
  const head = {
    signature,
    rule,
    certainty,
    rank,
    paths,
    name,
    ...place,
    instances: instances.length > 0 ? instances.map((one) => ({ name: one.name, ...one.place })) : undefined,
    boards,
    known,
    title,
    problem,
    callbacks,
    depends,
    region,
    fixes,
    live: live && { ...live, brief: undefined },
  };
  const shown = witness && {
    scenario: witnessScenario(finding),
    reference: toJson(referenceOutcome(witness)),
    qemu: toJson(witness.qemu),
    engine: witness.engine,
  };
  return { ...(toJson(head) as object), witness: shown };
}

function changeJson({ name, place, ...change }: AffectedDevices['changes'][number]): object {
  const fields = toJson({ name, ...place, ...change, scenario: undefined, step: undefined }) as object;
  return 'scenario' in change ? { ...fields, scenario: scenarioToJson(change.scenario) } : fields;
}

export function auditJson(report: AuditReport): object {
  const { scope, audited, findings, unreached, problems, noLongerSeen, affected } = report;
  return {
    version: AUDIT_VERSION,
    ...('files' in scope ? { files: scope.files.length } : scope),
    declarations: toJson(audited.map(declarationJson)),
    findings: findings.map(findingJson),
    affected: affected && { ...affected, changes: affected.changes.map(changeJson) },
    notReached: unreached,
    noLongerSeen,
    errors: problems,
  };
}
