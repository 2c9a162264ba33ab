import { InputError } from '../../../scenario/errors.js';
import { Unknown } from '../declaration.js';

export interface Directive {
  line: number;
  name: string;
  /** What follows the name, on one line. */
  rest: string;
}

/** One arm of an `#if` that may or may not be compiled. */
interface Branch {
  first: number;
  last: number;
  /** The first line of the first such arm of the same `#if`. */
  chain: number;
}

interface OpenIf {
  /** The innermost arm in doubt, which may be one of an outer `#if`. */
  branch: Branch | undefined;
  dead: boolean;
  /** Whether an earlier arm was compiled. */
  taken: 'no' | 'maybe' | 'yes';
}

const COMMENT_OR_LITERAL =
  /\/\*[^]*?(?:\*\/|$)|\/\/[^\n\\]*(?:\\[^][^\n\\]*)*|"[^"\\\n]*(?:\\[^][^"\\\n]*)*"|'(?:[^'\\\n]|\\.[^'\n]{0,8})'/g;
const IF_START = /^if(n?def)?$/;
const IF_ARM = /^(if|elif)(n?def)?$|^else$/;

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Lines inside a comment or string end in a backslash, because a directive goes on across them. */
function withoutCommentsAndStrings(path: string, text: string): string {
  // Code that was copied from a web page or a mail has no-break spaces.
  const spliced = text.replaceAll('\u00a0', ' ').replace(/\\[ \t]+\n/g, '\\\n');
  return spliced.replace(COMMENT_OR_LITERAL, (token, offset: number) => {
    if (token.startsWith('/*') && (token.length < 4 || !token.endsWith('*/')))
      throw new InputError(`${path}:${countLines(spliced.slice(0, offset)) + 1}: a comment is never closed`);
    return (token[0] === '/' ? ' ' : token[0] === '"' ? '""' : "'?'") + '\\\n'.repeat(countLines(token));
  });
}

/**
 * A C file made safe to search: comments, the insides of literals, directives and `#if 0` blocks are gone, and
 * every line keeps its number. Parsing only what a search finds is what makes the audit quick.
 */
export class Source {
  readonly code: string;
  /** Those that are not conditionals. */
  readonly directives: Directive[] = [];
  private readonly branchOfLine: (Branch | undefined)[] = [undefined];
  private readonly lineStarts: number[] = [];

  constructor(
    private readonly path: string,
    text: string,
  ) {
    const lines = withoutCommentsAndStrings(path, text).split('\n');
    const open: OpenIf[] = [];
    let directive: { line: number; text: string } | undefined;
    let offset = 0;
    lines.forEach((line, index) => {
      const continued = line.endsWith('\\');
      let code = continued ? line.slice(0, -1) : line;
      if (!directive && /^\s*#/.test(code)) directive = { line: index + 1, text: '' };
      if (directive) {
        directive.text += code;
        code = '';
        if (!continued) {
          this.follow(directive.line, directive.text, open);
          directive = undefined;
        }
      }
      const inner = open.at(-1);
      if (inner?.dead) code = '';
      lines[index] = code;
      this.branchOfLine.push(inner?.branch);
      this.lineStarts.push(offset);
      offset += code.length + 1;
    });
    if (open.length > 0) throw new InputError(`${path}:${lines.length}: the file ends inside an #if`);
    this.code = lines.join('\n');
  }

  private follow(line: number, text: string, open: OpenIf[]): void {
    const [, name = '', rest = ''] = /^\s*#\s*(\w*)(.*)/s.exec(text) ?? [];
    if (name !== 'endif' && !IF_ARM.test(name)) {
      if (!open.at(-1)?.dead) this.directives.push({ line, name, rest: rest.trim() });
      return;
    }
    const previous = IF_START.test(name) ? undefined : open.pop();
    if (!previous && !IF_START.test(name)) throw new InputError(`${this.path}:${line}: #${name} has no #if`);
    const outer = open.at(-1);
    const sibling = previous?.branch === outer?.branch ? undefined : previous?.branch;
    if (sibling) sibling.last = line;
    if (name === 'endif') return;
    const condition = name === 'else' ? '1' : rest.trim();
    const before = previous?.taken ?? 'no';
    const dead = outer?.dead === true || before === 'yes' || condition === '0';
    const certain = dead || (before === 'no' && condition === '1');
    open.push({
      branch: certain ? outer?.branch : { first: line, last: Infinity, chain: sibling?.chain ?? line },
      dead,
      taken: dead ? before : condition === '1' ? 'yes' : 'maybe',
    });
  }

  lineAt(offset: number): number {
    let [low, high] = [0, this.lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.lineStarts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** The line of the conditional that can leave out one of the lines `first` to `last` while `user` is compiled. */
  conditionalOver(user: number, first: number, last = first): number | undefined {
    for (let line = first; line <= last; line++) {
      const branch = this.branchOfLine[line];
      if (branch && (user < branch.first || user > branch.last)) return branch.first;
    }
    return undefined;
  }

  /** The same, as the reason why `what` is unknown. */
  doubt(what: string, user: number, first: number, last = first): Unknown | undefined {
    const line = this.conditionalOver(user, first, last);
    return line === undefined ? undefined : new Unknown(`${what} depends on the conditional at line ${line}`);
  }

  /** Why a piece of code that starts at `line` may not be compiled as a whole. */
  doubtWithin(code: string, line: number): Unknown | undefined {
    return this.doubt('it', line, line, line + countLines(code));
  }

  /** Whether two lines stand directly in different arms of one `#if`. */
  excludes(line: number, other: number): boolean {
    const [a, b] = [this.branchOfLine[line], this.branchOfLine[other]];
    return a !== b && a?.chain === b?.chain;
  }

  /** The line of an `#include` between two lines. */
  includeBetween(first: number, last: number): number | undefined {
    return this.directives.find(({ name, line }) => name === 'include' && line > first && line < last)?.line;
  }
}

/** The arguments in the parentheses that open at `start`, and the offset just past them. */
export function argumentsAt(code: string, start: number): { items: string[]; end: number } | undefined {
  const items: string[] = [];
  let from = start + 1;
  let depth = 0;
  for (let at = start; at < code.length && code[at] !== ';'; at++) {
    if (code[at] === '(') depth++;
    else if (code[at] === ')') depth--;
    if (depth > 1 || (depth === 1 && code[at] !== ',')) continue;
    items.push(code.slice(from, at).trim());
    from = at + 1;
    if (depth === 0) return { items, end: from };
  }
  return undefined;
}

/** Just past the braces that open at `start`. */
export function closingBrace(code: string, start: number): number {
  let depth = 0;
  let at = start;
  do depth += code[at] === '{' ? 1 : code[at] === '}' ? -1 : 0;
  while (++at < code.length && depth > 0);
  return at;
}
