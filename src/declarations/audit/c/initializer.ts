import type { Node } from 'web-tree-sitter';
import { FIELD_NAMES, Unknown, ZERO_FIELDS, type FieldName, type OpsFields } from '../declaration.js';
import type { Value } from './evaluate.js';
import { child, excerpt } from './parser.js';
import type { Scope } from './scope.js';

/** In the order of QEMU's `enum device_endian`. */
const ENDIANNESS = ['native', 'big', 'little'] as const;
const ENDIAN_NAME = /^DEVICE_(NATIVE|BIG|LITTLE)_ENDIAN$/;

/** One entry of a brace list. */
interface ListEntry {
  /** Empty for a positional one. */
  designators: Node[];
  value: Node;
}

export function entriesOf(list: Node): ListEntry[] {
  return list.namedChildren.map((node) =>
    node.type === 'initializer_pair'
      ? { designators: node.childrenForFieldName('designator'), value: child(node, 'value') }
      : { designators: [], value: node },
  );
}

/** The fields under a path such as `valid`; the empty path is the whole struct. */
function fieldsUnder(path: string): FieldName[] {
  return FIELD_NAMES.filter((name) => path === '' || name === path || name.startsWith(`${path}.`));
}

export function pathOf(designators: readonly Node[], base = ''): string {
  return [base, ...designators.map(({ text }) => text.replace(/[\s.]/g, ''))].filter(Boolean).join('.');
}

export function forget(fields: OpsFields, path: string, unknown: Unknown): void {
  for (const name of fieldsUnder(path)) fields[name] = unknown;
}

/** Applies the initializers of one parsed statement, which starts at `offset` in the file. */
export class Initializer {
  private readonly firstLine: number;

  constructor(
    private readonly scope: Scope,
    private readonly offset: number,
  ) {
    this.firstLine = scope.source.lineAt(offset);
  }

  lineOf(node: Node): number {
    return this.firstLine + node.startPosition.row;
  }

  valueOf(node: Node): Value {
    return this.scope.valueOfNode(node, this.offset);
  }

  /** Why an entry may not be compiled as it stands. The entries of a list are asked in their turn. */
  doubtOf({ designators, value }: ListEntry): Unknown | undefined {
    const lastRow = (value.type === 'initializer_list' ? value.startPosition : value.endPosition).row;
    const first = this.lineOf(designators[0] ?? value);
    return this.scope.source.doubt('it', this.firstLine, first, this.firstLine + lastRow);
  }

  /** Gives `value` to the field, member or whole struct at `path`. Braces start it afresh, as in C. */
  assign(fields: OpsFields, path: string, value: Node): void {
    const names = fieldsUnder(path);
    const [first] = names;
    if (first === path) Reflect.set(fields, first, this.fieldValue(first, value));
    else if (value.type === 'compound_literal_expression') this.assign(fields, path, child(value, 'value'));
    else if (value.type !== 'initializer_list')
      forget(fields, path, new Unknown(`it is copied from ${excerpt(value.text)}`));
    else if (first) {
      for (const name of names) Reflect.set(fields, name, ZERO_FIELDS[name]);
      this.assignEntries(fields, path, value);
    }
  }

  private assignEntries(fields: OpsFields, base: string, list: Node): void {
    let next = fieldsUnder(base)[0];
    for (const entry of entriesOf(list)) {
      const { designators, value } = entry;
      const doubt = this.doubtOf(entry);
      const path =
        designators.length > 0 ? pathOf(designators, base) : this.positionalPath(next, base, value);
      if (path === undefined) {
        // It may be a macro that sets any field.
        forget(fields, base, doubt ?? new Unknown(`${excerpt(value.text)} may set it`));
      } else if (doubt) forget(fields, path, doubt);
      else this.assign(fields, path, value);
      const last = path === undefined || doubt ? undefined : fieldsUnder(path).at(-1);
      next = last && FIELD_NAMES[FIELD_NAMES.indexOf(last) + 1];
    }
  }

  private positionalPath(next: FieldName | undefined, base: string, value: Node): string | undefined {
    if (next === undefined || !fieldsUnder(base).includes(next)) return undefined;
    if (value.type === 'initializer_list') return base === '' ? next.replace('.min_access_size', '') : next;
    const isFunction = /^\w+$/.test(value.text) && this.scope.source.code.includes(`${value.text}(`);
    return isFunction || ENDIAN_NAME.test(value.text) || typeof this.valueOf(value) === 'bigint'
      ? next
      : undefined;
  }

  private fieldValue(name: FieldName, node: Node): OpsFields[FieldName] {
    const endian = name === 'endianness' && ENDIAN_NAME.exec(node.text.replace(/[\s()]/g, ''))?.[1];
    if (endian) return endian.toLowerCase();
    const isCallback = !/size|unaligned|endian/.test(name);
    if (isCallback && /^&?\s*[A-Za-z_]\w*$/.test(node.text) && node.type !== 'null') {
      const macro = this.scope.macros.lookUp(node.text, this.lineOf(node));
      return macro instanceof Unknown ? macro : name === 'valid.accepts' || node.text.replace(/^&\s*/, '');
    }
    const value = this.valueOf(node);
    if (value instanceof Unknown) return value;
    if (typeof ZERO_FIELDS[name] === 'boolean') return value !== 0n;
    const inRange = value >= 0n && value < 1n << 32n;
    const result = name === 'endianness' ? ENDIANNESS[Number(value)] : inRange ? Number(value) : undefined;
    return result ?? new Unknown(`${excerpt(node.text)} is out of range`);
  }
}
