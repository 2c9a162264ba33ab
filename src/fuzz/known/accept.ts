import { existsSync } from 'node:fs';
import { applyEdits, findNodeAtLocation, modify, parseTree, type Node } from 'jsonc-parser';
import { parseJsonText } from '../../host/json-document.js';
import { readText, UNDECODED } from '../../host/read-text.js';
import { writeAtomic } from '../../host/write-atomic.js';
import { InputError } from '../../scenario/errors.js';
import { keyOf, KNOWN_VERSION, parseKnown, type KnownEntry } from './known-file.js';

const EMPTY_FILE = `{\n  "version": ${KNOWN_VERSION},\n  "known": [\n  ]\n}\n`;

/** New entries go first, where no comment of the user's can come to stand by the wrong one. */
function withEntries(text: string, entries: readonly KnownEntry[]): string {
  const list = findNodeAtLocation(parseTree(text, [], { allowTrailingComma: true }) as Node, [
    'known',
  ]) as Node;
  const lines = entries.map((entry) => `\n    ${JSON.stringify(entry, null, 1).replace(/\n ?/g, ' ')}`);
  const content = `${lines.join(',')}${list.children?.length ? ',' : ''}`;
  return applyEdits(text, [{ offset: list.offset + 1, length: 0, content }]);
}

/** An entry to add. One that the user picked replaces an entry that is there; one from a whole report does not. */
export interface Wanted {
  entry: KnownEntry;
  picked: boolean;
}

/** By a group's id or a signature, or as `like ENGINE`. */
export interface Accepted {
  added: string[];
  updated: string[];
  /** Signatures that now hold only where the engine does the same. */
  narrowed: string[];
}

const nameOf = (entry: KnownEntry): string => entry.group ?? keyOf(entry);

/** An engine's outcomes cannot stand in for these. */
const NEVER_NARROWED = /^(audit|board|crash|hang)\b/;

/** Adds entries to the file, making it if need be and keeping its comments. */
export function accept(path: string, all: readonly Wanted[]): Accepted {
  let text = existsSync(path) ? readText(path) : EMPTY_FILE;
  const listed = parseJsonText(path, text, parseKnown);
  if (text.includes(UNDECODED))
    throw new InputError(`${path}: a comment is not UTF-8 and would be damaged; save the file as UTF-8`);
  const wanted = new Map(all.toSorted((a, b) => +a.picked - +b.picked).map((one) => [keyOf(one.entry), one]));
  const newEngine = all.find(({ entry }) => entry.like && !entry.signature && !listed.has(keyOf(entry)))
    ?.entry.like;
  const [updated, narrowed]: [string[], string[]] = [[], []];
  [...listed.values()].forEach((old, index) => {
    const set = (key: keyof KnownEntry, value: string | undefined): void => {
      if (old[key] !== value) text = applyEdits(text, modify(text, ['known', index, key], value, {}));
    };
    const { entry, picked } = wanted.get(keyOf(old)) ?? { entry: old };
    wanted.delete(keyOf(old));
    if (picked && (old.reason !== entry.reason || old.like !== entry.like)) {
      set('reason', entry.reason);
      set('like', entry.like);
      updated.push(nameOf(old));
    } else if (newEngine && old.signature && !old.like && !NEVER_NARROWED.test(old.signature)) {
      // Left as it is, it would accept more than the engine does.
      set('like', newEngine);
      narrowed.push(old.signature);
    }
  });
  const added = [...wanted.values()]
    .map(({ entry }) => entry)
    .sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
  if (added.length > 0) text = withEntries(text, added);
  // Never write what could not be read back, such as an empty reason.
  parseJsonText(`${path} (not changed)`, text, parseKnown);
  writeAtomic(path, text);
  return { added: added.map(nameOf), updated, narrowed };
}
