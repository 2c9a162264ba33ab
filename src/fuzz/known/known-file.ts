import { existsSync } from 'node:fs';
import { z } from 'zod';
import { readJsonFile } from '../../host/json-document.js';
import { DocumentError } from '../../scenario/errors.js';
import { parseWith, record, versionField } from '../../scenario/field-schemas.js';
import { longNameOf } from '../campaign/tally.js';
import type { Found } from '../subject.js';

export const KNOWN_VERSION = 1;
/** Read from the working folder when no other is named. */
export const DEFAULT_KNOWN_FILE = 'known-findings.json';
const MAX_ENTRIES = 100_000;

/** It accepts a group, or a signature, or whatever an engine does, or a signature only where that engine does the same. */
export interface KnownEntry {
  group?: string;
  /** For the file's readers, since the id of a group may say little. */
  title?: string;
  signature?: string;
  like?: string;
  reason: string;
}

/** The entries, each under its {@link keyOf}. */
export type KnownFindings = ReadonlyMap<string, KnownEntry>;

const filled = z.string().trim().min(1, { error: 'must not be empty' });
const versionSchema = z.object({ version: versionField(KNOWN_VERSION) });
const optional = filled.optional();
const fileSchema = record({
  ...versionSchema.shape,
  known: z
    .array(record({ group: optional, title: optional, signature: optional, like: optional, reason: filled }))
    .max(MAX_ENTRIES, { error: `has more than the limit of ${MAX_ENTRIES} entries` }),
});

/** What an entry is listed under. A group's id and a signature may be the same word. */
export const keyOf = ({ group, signature, like }: KnownEntry): string =>
  group === undefined ? (signature ?? `like ${like}`) : `group ${group}`;

export function parseKnown(json: unknown): KnownFindings {
  // A later version may have keys that this one would call unknown.
  parseWith(versionSchema, json);
  const { known } = parseWith(fileSchema, json);
  const listed = new Map<string, KnownEntry>();
  known.forEach((entry, index) => {
    const [field, other] = (['group', 'signature', 'like'] as const).filter(
      (key) => entry[key] !== undefined,
    );
    if (!field) throw new DocumentError(['known', index], 'needs a "group", a "signature" or a "like"');
    if (field === 'group' && other)
      throw new DocumentError(['known', index, other], 'does not go with "group"');
    if (listed.has(keyOf(entry)))
      throw new DocumentError(['known', index, field], `${JSON.stringify(entry[field])} is listed twice`);
    listed.set(keyOf(entry), entry);
  });
  return listed;
}

/** The engines that a run must ask. */
export const lookalikesIn = (known: KnownFindings): string[] => [
  ...new Set([...known.values()].flatMap(({ like }) => like ?? [])),
];

/** The entry that accepts a finding, if one does. `name` is the signature that it has in its run's report. */
export function entryFor(
  known: KnownFindings,
  finding: Found,
  name = finding.signature,
): KnownEntry | undefined {
  const { signature, group, like } = finding;
  // A signature stands for one cause, the one that has its name. QEMU's known departures can hide nothing new.
  const isUnderstood = like !== undefined || Boolean(group?.departures?.length);
  const keys = [
    `group ${group?.id ?? signature}`,
    // An id that has the form of a signature, as a crash's does, may have been written down as one.
    group?.id ?? signature,
    name,
    longNameOf(finding),
    ...(isUnderstood ? [signature] : []),
    ...(like === undefined ? [] : [`like ${like}`]),
  ];
  return keys.map((key) => known.get(key)).find((entry) => entry && (entry.like ?? like) === like);
}

/** Why a signature is accepted outright, if it is. */
export function reasonFor(known: KnownFindings, signature: string): string | undefined {
  const entry = known.get(signature);
  return entry?.like ? undefined : entry?.reason;
}

/** For `--known <file>` and `--no-known`. A named file must exist; the default one need not. */
export function loadKnown(flag: string | false | undefined): KnownFindings {
  if (flag === false || (flag === undefined && !existsSync(DEFAULT_KNOWN_FILE))) return new Map();
  return readJsonFile(flag ?? DEFAULT_KNOWN_FILE, parseKnown);
}

/**
 * The groups and signatures that are accepted outright and were not seen, each with its reason. `run` and `audit`
 * share the file, and each speaks only of its own.
 */
export function noLongerSeen(
  known: KnownFindings,
  seen: Iterable<string>,
  tool: 'run' | 'audit',
): [name: string, reason: string][] {
  const present = new Set(seen);
  return [...known.values()]
    .filter(({ like }) => !like)
    .map(({ group, signature = '', reason }): [string, string] => [group ?? signature, reason])
    .filter(([name]) => name.startsWith('audit.') === (tool === 'audit') && !present.has(name))
    .sort();
}
