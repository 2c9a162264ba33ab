import type { Node } from 'web-tree-sitter';
import type { CallbackReading, OffsetUse } from '../declaration.js';
import { withFunction, type FunctionDefinition } from './functions.js';
import { afterOperator, type OffsetPart, type Operand } from './offset-flow.js';
import { child, excerpt } from './parser.js';
import type { Scope } from './scope.js';

const MAX_CALL_DEPTH = 4;
const MAX_CALLS_FOLLOWED = 64;
const LOGS = /^(?:trace_|qemu_log|(?:d|f|error_)?printf$|(?:error|warn|info)_report|l(?:warn|debug)$|dolog$)/;
const LOG_MACROS = /^(?=[A-Z\d_]+$)(?:.*(?:PRI?N|LOG|DEBUG|DBG|WARN|_ERR|TRACE|BAD_)|OMAP_\w+_REG$)/;
const ASSERTS = /^(?:g_|tcg_debug_)?assert$/;
const ABORTS = /\b(?:g_assert_not_reached|abort|hw_error|exit)\s*\(|\bassert\s*\(\s*(?:0|false)\s*\)/;
const COPIES = /^(?:mem(?:cpy|move)|(?:ld|st)(?:[us]?[bw]|[lqn])(?:_[lbh]e)?_p|pci_[gs]et_\w+)$/;
const BIT_FIELDS = /^(?:s?extract|deposit)\d+$/;
const ROUNDS_DOWN = /^(?:ROUND_DOWN|QEMU_ALIGN_DOWN)$/;
const PASSES_THROUGH = /^(?:(?:un)?likely|MIN|MAX|MAKE_64BIT_MASK)$/;
/** The same in every byte, so that it does not matter which of them a guest gets. */
const UNIFORM = /^\(?(?:0x0+|0|-1|~0|0xf{8}|0xf{16}|UINT(?:32|64)_MAX|MEMTX_\w+)[ul]*\)?$/i;
/** QEMU's own callbacks for tables of registers, which look for the one at exactly the offset. */
const REGISTER_TABLE = /^register_(?:read|write)_memory$/;

/** What a name holds: something of the offset, or the size of the access. */
type Held = OffsetPart | 'size' | undefined;
const offsetIn = (held: Held): OffsetPart | undefined => (held === 'size' ? undefined : held);

/** One function as it is walked. */
interface CallFrame extends FunctionDefinition {
  names: Map<string, Held>;
  /** Local variables that may hold something other than a uniform constant. */
  varying: Set<string>;
  returned: Held;
  depth: number;
}

function returnsFiller(statement: Node, { names, varying }: CallFrame): boolean {
  const text = statement.firstNamedChild?.text ?? '0';
  return names.has(text) ? !varying.has(text) : UNIFORM.test(text);
}

/** The branch ends the call with a complaint, or with nothing done. */
function givesUp(branch: Node, frame: CallFrame): boolean {
  const first = branch.type === 'compound_statement' ? branch.firstNamedChild : branch;
  return first?.type === 'return_statement'
    ? returnsFiller(first, frame)
    : /\breturn\b/.test(branch.text) && /log|trace|0xf+/i.test(branch.text);
}

/**
 * Follows the offset through a callback and the functions of the same file that it calls, and notes each use.
 * The walk is in the order of the text: a test of the offset is taken to guard whatever comes after it.
 */
class CallbackWalk {
  readonly reading: CallbackReading = { uses: [], idle: true, size: 'ignored' };
  private guard: OffsetUse['guard'];
  private callsFollowed = 0;

  constructor(private readonly scope: Scope) {}

  enter(name: string, given: Held[], depth: number): CallFrame | undefined {
    if (depth > MAX_CALL_DEPTH || ++this.callsFollowed > MAX_CALLS_FOLLOWED) return undefined;
    if (REGISTER_TABLE.test(name)) {
      this.reading.idle = false;
      this.reading.uses.push({ kind: 'select', exact: true, text: name });
      return { returned: undefined } as CallFrame;
    }
    return withFunction(this.scope, name, (definition) => {
      const names = new Map(definition.parameters.map((parameter, i) => [parameter, given[i]]));
      const frame = {
        ...definition,
        names,
        varying: new Set(definition.parameters),
        returned: undefined,
        depth,
      };
      this.visit(definition.body, frame);
      return frame;
    });
  }

  private note(kind: OffsetUse['kind'], part: OffsetPart, node: Node, frame: CallFrame, at?: bigint): void {
    const keyword = /^(switch|if)_statement$/.exec(node.parent?.type ?? '')?.[1];
    const text = excerpt(keyword ? `${keyword} ${node.text}` : node.text);
    const line = this.scope.source.lineAt(frame.offset) + node.startPosition.row;
    this.reading.idle = false;
    const guard = part.masked ? 'mask' : this.guard;
    this.reading.uses.push({ kind, exact: part.exact, guard, line, text, at });
  }

  private operand(node: Node, frame: CallFrame): Operand {
    const value = this.scope.valueOfNode(node, frame.offset);
    return { value: typeof value === 'bigint' ? value : undefined, text: node.text };
  }

  private visit(node: Node | null, frame: CallFrame): Held {
    if (!node) return undefined;
    const of = (field: string): Held => this.visit(node.childForFieldName(field), frame);
    switch (node.type) {
      case 'identifier': {
        const held = frame.names.get(node.text);
        if (held === 'size' && this.reading.size === 'ignored') this.reading.size = 'used';
        return held;
      }
      case 'sizeof_expression':
        return undefined;
      case 'declaration':
        for (const declarator of node.childrenForFieldName('declarator')) {
          const name = /\w+/.exec(declarator.text)?.[0] ?? '';
          frame.names.set(name, this.visit(declarator.childForFieldName('value'), frame));
          if (!UNIFORM.test(declarator.childForFieldName('value')?.text ?? '0')) frame.varying.add(name);
        }
        return undefined;
      case 'assignment_expression': {
        const [target, operator] = [child(node, 'left'), child(node, 'operator').text.slice(0, -1)];
        if (!operator && frame.names.has(target.text) && UNIFORM.test(child(node, 'right').text))
          return undefined;
        return this.assign(target, operator ? this.binary(node, operator, frame) : of('right'), frame);
      }
      case 'update_expression': {
        const part = offsetIn(of('argument'));
        return part && this.assign(child(node, 'argument'), { ...part, stepped: true }, frame);
      }
      case 'binary_expression':
        return this.binary(node, child(node, 'operator').text, frame);
      case 'subscript_expression':
        return this.subscript(node, frame);
      case 'field_expression':
      case 'pointer_expression':
        return this.dereference(node, frame);
      case 'call_expression':
        return this.call(node, frame);
      case 'if_statement':
      case 'conditional_expression':
        return this.branch(node, frame);
      case 'switch_statement':
        return this.switchOn(node, frame);
      case 'return_statement': {
        if (!returnsFiller(node, frame)) this.reading.idle = false;
        frame.returned = this.visit(node.firstNamedChild, frame) ?? frame.returned;
        return undefined;
      }
      default:
        return node.namedChildren.map((inner) => this.visit(inner, frame)).at(-1);
    }
  }

  private assign(target: Node, held: Held, frame: CallFrame): Held {
    const name = target.text;
    if (frame.names.has(name)) {
      // Of two branches the later may not be taken, so a variable that has held the offset is taken to still hold it.
      frame.names.set(name, held ?? frame.names.get(name));
      frame.varying.add(name);
      return held;
    }
    this.reading.idle = false;
    this.visit(target, frame);
    if (held && held !== 'size') this.note('pass', held, target.parent as Node, frame);
    return held;
  }

  private binary(node: Node, operator: string, frame: CallFrame): Held {
    const [left, right] = [child(node, 'left'), child(node, 'right')];
    const [first, second] = [this.visit(left, frame), this.visit(right, frame)];
    const shift = /<<|>>/.test(operator) ? offsetIn(second) : undefined;
    if (shift?.inBits && shift.exact) this.note('shift', shift, node, frame);
    if (/&&|\|\|/.test(operator))
      for (const part of [offsetIn(first), offsetIn(second)])
        if (part) this.note('select', part, node, frame);
    const part = offsetIn(first) ?? (shift ? undefined : offsetIn(second));
    if (!part || /&&|\|\|/.test(operator)) return undefined;
    const other = this.operand(offsetIn(first) ? right : left, frame);
    if (/^[=!]=$/.test(operator))
      this.note('select', part, node, frame, part.moved ? undefined : other.value);
    else if (!/^[<>]=?$/.test(operator)) return afterOperator(part, operator, other);
    else if (this.mentionsSize(node, frame)) this.guard = 'end';
    else this.guard ??= 'start';
    return undefined;
  }

  private mentionsSize(node: Node, frame: CallFrame): boolean {
    return node.descendantsOfType('identifier').some(({ text }) => frame.names.get(text) === 'size');
  }

  private subscript(node: Node, frame: CallFrame): Held {
    this.reading.idle = false;
    const base = offsetIn(this.visit(child(node, 'argument'), frame));
    const part = offsetIn(this.visit(child(node, 'index'), frame)) ?? (base && { ...base, stepped: true });
    if (!part) return undefined;
    if (part.exact && node.parent?.text.startsWith('&')) return part;
    this.note(part.exact && part.stepped ? 'copy' : 'index', part, node, frame);
    return undefined;
  }

  private dereference(node: Node, frame: CallFrame): Held {
    const part = offsetIn(this.visit(child(node, 'argument'), frame));
    if (node.text.startsWith('&')) return part;
    this.reading.idle = false;
    if (part)
      this.note(part.exact && node.type === 'pointer_expression' ? 'copy' : 'index', part, node, frame);
    return undefined;
  }

  private call(node: Node, frame: CallFrame): Held {
    const callee = child(node, 'function');
    const name = callee.text;
    const items = child(node, 'arguments').namedChildren;
    if (LOGS.test(name) || LOG_MACROS.test(name)) return undefined;
    if (ASSERTS.test(name)) return this.assertion(node, frame);
    const given = items.map((item) => this.visit(item, frame));
    const [first, second] = given.map(offsetIn);
    const part = given.map(offsetIn).find((one) => one !== undefined);
    if (PASSES_THROUGH.test(name)) return part && { ...part, masked: part.masked || name === 'MIN' };
    if (ROUNDS_DOWN.test(name)) return first && { ...first, exact: false };
    // A macro in capitals with one argument is most often a cast of the opaque pointer.
    if (/[a-z]/.test(name) || items.length !== 1) this.reading.idle = false;
    if (BIT_FIELDS.test(name)) {
      if (second?.exact && second.inBits) this.note('shift', second, node, frame);
      return first && { exact: first.exact && items[1]?.text === '0', masked: true };
    }
    if (callee.type !== 'identifier') this.visit(callee, frame);
    if (!part) return undefined;
    const inner = callee.type === 'identifier' ? this.enter(name, given, frame.depth + 1) : undefined;
    if (!inner) this.note(COPIES.test(name) && part.exact ? 'copy' : 'pass', part, node, frame);
    return inner?.returned;
  }

  private assertion(node: Node, frame: CallFrame): undefined {
    if (this.mentionsSize(node, frame)) this.reading.size = 'asserted';
    const held = node.descendantsOfType('identifier').map(({ text }) => offsetIn(frame.names.get(text)));
    const part = held.find((one) => one !== undefined);
    if (part) this.note('abort', part, node, frame);
    return undefined;
  }

  private branch(node: Node, frame: CallFrame): Held {
    const [condition, consequence] = [child(node, 'condition'), node.childForFieldName('consequence')];
    const usesBefore = this.reading.uses.length;
    const part = offsetIn(this.visit(condition, frame));
    const turnsAway = part?.laneOnly && consequence && givesUp(consequence, frame);
    if (part) this.note(turnsAway ? 'refuse' : 'select', part, condition, frame);
    const isOneOffset = this.reading.uses.length > usesBefore && condition.text.includes('==');
    const after = this.guard;
    if (isOneOffset) this.guard = 'end';
    const taken = this.visit(consequence, frame);
    this.guard = isOneOffset ? after : this.guard;
    return this.visit(node.childForFieldName('alternative'), frame) ?? taken;
  }

  private switchOn(node: Node, frame: CallFrame): undefined {
    const condition = child(node, 'condition');
    const part = offsetIn(this.visit(condition, frame));
    const outer = this.guard;
    for (const arm of child(node, 'body').namedChildren) {
      const label = arm.childForFieldName('value');
      if (part && label) {
        const at = part.moved ? undefined : this.operand(label, frame).value;
        this.note('select', part, condition, frame, at);
        this.guard = 'end';
      } else if (part && ABORTS.test(arm.text)) this.note('abort', part, arm, frame);
      this.visit(arm, frame);
      if (part) this.guard = outer;
    }
    return undefined;
  }
}

/** What a `read` or `write` callback does with its offset and size. Nothing if the file does not show it. */
export function readCallback(scope: Scope, name: string, sizeIndex: number): CallbackReading | undefined {
  const walk = new CallbackWalk(scope);
  const given: Held[] = [undefined, { exact: true }];
  given[sizeIndex] = 'size';
  return walk.enter(name, given, 0) && walk.reading;
}
