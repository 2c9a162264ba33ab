import type { Node } from 'web-tree-sitter';
import {
  Unknown,
  ZERO_FIELDS,
  type CallbackReading,
  type DeclaredOps,
  type RegionUse,
} from '../declaration.js';
import { entriesOf, pathOf } from './initializer.js';
import type { Scope } from './scope.js';
import { closingBrace } from './source.js';

const LIST = /\bMemoryRegionPortio\s+(?:const\s+)?(\w+)\s*\[[^\]]*\]\s*=\s*\{/g;
const MEMBERS = ['offset', 'len', 'size'];

/** QEMU serves every list with the same ops. */
const PORTIO_FIELDS = {
  ...ZERO_FIELDS,
  read: true,
  write: true,
  endianness: 'little',
  'valid.unaligned': true,
  'impl.unaligned': true,
} as const;
/** Their callbacks look the offset and the size up in the list, and pass on nothing that it does not have. */
const LOOK_UP: CallbackReading = {
  idle: false,
  size: 'used',
  uses: [{ kind: 'select', exact: true, text: 'its list of ports' }],
};

/** The offset, the number of ports and the size of an access. */
function membersOf(entry: Node, scope: Scope, at: number): unknown[] {
  const members: unknown[] = [0n, 0n, 0n];
  let next = 0;
  for (const { designators, value } of entriesOf(entry)) {
    if (designators.length > 0) next = MEMBERS.indexOf(pathOf(designators));
    if (next >= 0 && next < MEMBERS.length) members[next++] = scope.valueOfNode(value, at);
  }
  return members;
}

/** Entries that touch or overlap make one region, with room at its end for an access of the first entry's size. */
function regionsOf(entries: unknown[][], line: number): RegionUse[] {
  const unknown = entries.flat().find((member) => member instanceof Unknown);
  if (unknown) return [{ size: unknown, line }];
  const spans: { start: bigint; end: bigint }[] = [];
  const room = ((entries[0]?.[2] as bigint | undefined) ?? 1n) - 1n;
  for (const [offset = 0n, ports = 0n, size = 0n] of entries as bigint[][]) {
    const [last, end] = [spans.at(-1), offset + ports + room];
    if (size === 0n) break;
    if (!last || offset > last.end) spans.push({ start: offset, end });
    else if (offset + ports > last.end) last.end = end;
  }
  return spans.filter(({ start, end }) => end > start).map(({ start, end }) => ({ size: end - start, line }));
}

/** Each `MemoryRegionPortio` list, with the regions that QEMU makes of it. */
export function readPortioLists(file: string, scope: Scope): DeclaredOps[] {
  const { code } = scope.source;
  return [...code.matchAll(LIST)].map(({ 0: head, 1: name = '', index }) => {
    const line = scope.source.lineAt(index);
    const start = index + head.length - 1;
    const text = code.slice(start, closingBrace(code, start));
    const list = scope.source.doubtWithin(head + text, line) ?? scope.macros.expand(text, line);
    const regions =
      list instanceof Unknown
        ? [{ size: list, line }]
        : scope.parse(`int x[] = ${list};`, (root) => {
            const entries = root.descendantsOfType('initializer_list').slice(1);
            const members = entries.map((entry) => membersOf(entry, scope, index));
            return regionsOf(members, line);
          });
    return {
      name,
      place: { file, line },
      fields: PORTIO_FIELDS,
      regions: regions ?? [{ size: new Unknown('its list is not C as it stands'), line }],
      readCallback: () => LOOK_UP,
    };
  });
}
