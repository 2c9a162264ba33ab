import type { Node } from 'web-tree-sitter';
import { groupBy } from '../../../host/group-by.js';
import { Unknown } from '../declaration.js';
import { convert, evaluate, type Value } from './evaluate.js';
import { Macros } from './macros.js';
import { child, excerpt, type Parse } from './parser.js';
import { argumentsAt, type Source } from './source.js';

const ENUM = /\benum\b\s*(?:\w+\s*)?\{([^{};]*)\}/g;
const CONST = /\bconst\s+((?:\w+\s+){1,4}?)(\w+)\s*=([^;{]*);/g;
/** From hw/registerfields.h: it defines `A_NAME` as the offset, and `R_NAME` as the index. */
const REGISTER = /\bREG(8|16|32|64)\s*\(\s*(\w+)\s*,([^;()]*(?:\([^;()]*\)[^;()]*)*)\)/g;
/** From qemu/units.h, in which region sizes are often given. */
const UNITS = new Map(['KiB', 'MiB', 'GiB', 'TiB'].map((name, i) => [name, 1024n ** BigInt(i + 1)]));

/** An enumerator or a `const` variable. */
interface Constant {
  name: string;
  offset: number;
  /** Where its declaration starts. It is known until the braces round that close. */
  statement: number;
  compute(): Value;
  value?: Value;
}

const byOffset = (a: Constant, b: Constant): number => a.offset - b.offset;

/** What the names in one file mean. */
export class Scope {
  readonly macros: Macros;
  private constants?: Map<string, Constant[]>;
  private blockEnd?: (offset: number) => number;

  constructor(
    readonly source: Source,
    readonly parse: Parse,
    /** Asked for the names that the file does not define. */
    private readonly outer?: (name: string) => Value | undefined,
  ) {
    this.macros = new Macros(source);
  }

  /** A parsed expression whose macros are expanded, in a statement at `offset`. */
  valueOfNode(node: Node, offset: number): Value {
    return evaluate(node, (name) => this.lookUp(name, offset));
  }

  /** The text of an expression that stands at `offset`. */
  valueOfText(code: string, offset: number): Value {
    const line = this.source.lineAt(offset);
    const expanded = this.source.doubtWithin(code, line) ?? this.macros.expand(code, line);
    if (expanded instanceof Unknown) return expanded;
    const value = this.parse(`int x = (${expanded});`, (root) =>
      this.valueOfNode(child(child(root.firstNamedChild as Node, 'declarator'), 'value'), offset),
    );
    return value ?? new Unknown(`${excerpt(code)} cannot be evaluated`);
  }

  private lookUp(name: string, offset: number): Value {
    const line = this.source.lineAt(offset);
    const macro = this.macros.lookUp(name, line);
    if (macro instanceof Unknown) return macro;
    this.constants ??= groupBy([...this.findConstants()].sort(byOffset), (one) => one.name);
    const endOf = (this.blockEnd ??= blockEnds(this.source.code));
    const constant = this.constants
      .get(name)
      ?.findLast((one) => one.offset < offset && offset < endOf(one.statement));
    if (!constant)
      return (
        UNITS.get(name) ??
        this.outer?.(name) ??
        new Unknown(`${name} is not a constant that this file defines`)
      );
    return (
      this.source.doubt(name, line, this.source.lineAt(constant.offset)) ??
      (constant.value ??= constant.compute())
    );
  }

  private *findConstants(): Generator<Constant> {
    const { code } = this.source;
    for (const { 1: body = '', 0: whole, index } of code.matchAll(ENUM))
      yield* this.enumerators(body, index + whole.indexOf('{') + 1, index);
    for (const { 0: whole, 1: type = '', 2: name = '', 3: text = '', index } of code.matchAll(CONST)) {
      const offset = index + whole.indexOf('=');
      const compute = (): Value => {
        const value = text.includes(',') ? undefined : this.valueOfText(text, offset);
        const converted = typeof value === 'bigint' ? convert(value, type.trim()) : value;
        return converted ?? new Unknown(`${name} cannot be evaluated`);
      };
      yield { name, offset, statement: index, compute };
    }
    for (const { 1: bits = '', 2: name = '', 3: text = '', index: offset } of code.matchAll(REGISTER)) {
      const values = { [`A_${name}`]: text, [`R_${name}`]: `(${text}) / ${Number(bits) / 8}` };
      for (const [name, value] of Object.entries(values))
        yield { name, offset, statement: offset, compute: () => this.valueOfText(value, offset) };
    }
  }

  /** Each counts on from the last that has a value, unless something between them may add or hide one. */
  private *enumerators(body: string, start: number, statement: number): Generator<Constant> {
    let base = { offset: start, value: (): Value => 0n };
    let distance = 0n;
    let from = 0;
    for (const item of argumentsAt(`(${body})`, 0)?.items ?? []) {
      from = body.indexOf(item, from);
      const offset = start + from;
      from += item.length;
      const [, name, text] = /^(\w+)\s*(?:=([^]*))?$/.exec(item) ?? [];
      if (name === undefined || this.macros.lookUp(name, this.source.lineAt(offset))) {
        base = { offset, value: () => new Unknown(`it follows ${excerpt(item)} in an enum`) };
        continue;
      }
      if (text !== undefined)
        [base, distance] = [{ offset, value: () => this.valueOfText(text, offset) }, 0n];
      const [anchor, added] = [base, distance++];
      const compute = (): Value => {
        const [first, line] = [this.source.lineAt(anchor.offset), this.source.lineAt(offset)];
        const doubt =
          this.source.conditionalOver(line, first, line) ?? this.source.includeBetween(first, line);
        if (doubt) return new Unknown(`${name} depends on the directive at line ${doubt}`);
        const value = anchor.value();
        return value instanceof Unknown ? value : value + added;
      };
      yield { name, offset, statement, compute };
    }
  }
}

/** Tells where the innermost braces round an offset close. */
function blockEnds(code: string): (offset: number) => number {
  const blocks: { start: number; end: number; outer: number }[] = [];
  let open = -1;
  for (const { 0: brace, index } of code.matchAll(/[{}]/g)) {
    const block = blocks[open];
    if (brace === '{') open = blocks.push({ start: index, end: Infinity, outer: open }) - 1;
    else if (block) [block.end, open] = [index, block.outer];
  }
  return (offset) => {
    let block = blocks.findLast(({ start }) => start < offset);
    while (block && block.end < offset) block = blocks[block.outer];
    return block?.end ?? Infinity;
  };
}
