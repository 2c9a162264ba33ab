import { groupBy } from '../../../host/group-by.js';
import { Unknown } from '../declaration.js';
import { argumentsAt, countLines, type Directive, type Source } from './source.js';

/** Macros that double at each level would otherwise never end. */
const MAX_EXPANSIONS = 10_000;
const MAX_EXPANDED_CHARS = 1 << 20;
const MAX_DEPTH = 100;
const IDENTIFIER = /\b[A-Za-z_]\w*/g;

interface Macro {
  parameters?: string[];
  body: string;
}

interface Budget {
  expansions: number;
  chars: number;
}

/** The macros that a file itself defines. */
export class Macros {
  private readonly history: Map<string | undefined, Directive[]>;

  constructor(private readonly source: Source) {
    const definitions = source.directives.filter(({ name }) => name === 'define' || name === 'undef');
    this.history = groupBy(definitions, ({ rest }) => /^\w+/.exec(rest)?.[0]);
  }

  /** What `name` stands for at `line`; nothing if it is no macro there. */
  lookUp(name: string, line: number): Macro | Unknown | undefined {
    const latest = this.history.get(name)?.findLast((directive) => directive.line < line);
    if (!latest) return undefined;
    const doubt = this.source.doubt(name, line, latest.line);
    if (doubt) return doubt;
    if (latest.name === 'undef') return undefined;
    const [, parameters, body = ''] = /^\w+(?:\(([^)]*)\))?(.*)/s.exec(latest.rest) ?? [];
    if (body.includes('#') || parameters?.includes('...'))
      return new Unknown(`the macro ${name} uses #, ## or ...`);
    return { parameters: parameters?.split(',').map((parameter) => parameter.trim()), body };
  }

  /** Replaces macros as text, as C does, and keeps each line's number. Those in doubt stay as they are. */
  expand(code: string, line: number): string | Unknown {
    const budget = { expansions: MAX_EXPANSIONS, chars: MAX_EXPANDED_CHARS };
    const expanded = this.replace(code, line, [], budget);
    return budget.expansions < 0 ? new Unknown('its macros expand past the limit') : expanded;
  }

  private replace(code: string, line: number, active: string[], budget: Budget): string {
    let result = '';
    let done = 0;
    for (const { 0: name, index } of code.matchAll(IDENTIFIER)) {
      if (index < done || active.includes(name) || !this.history.has(name)) continue;
      const here = line + countLines(code.slice(0, index));
      const macro = this.lookUp(name, here);
      if (!macro || macro instanceof Unknown) continue;
      if (active.length > MAX_DEPTH || budget.chars < 0) budget.expansions = 0;
      if (--budget.expansions < 0) return '';
      let { body } = macro;
      let end = index + name.length;
      if (macro.parameters) {
        const { parameters } = macro;
        const gap = /^\s*\(/.exec(code.slice(end))?.[0];
        const call = gap === undefined ? undefined : argumentsAt(code, end + gap.length - 1);
        if (call?.items.length !== parameters.length) continue;
        end = call.end;
        if (this.source.doubtWithin(code.slice(index, end), here)) continue;
        const given = call.items.map((item) =>
          this.replace(item.replaceAll('\n', ' '), here, active, budget),
        );
        body = body.replace(IDENTIFIER, (word) => given[parameters.indexOf(word)] ?? word);
      }
      budget.chars -= body.length;
      const newlines = '\n'.repeat(countLines(code.slice(index, end)));
      result += `${code.slice(done, index)} ${this.replace(body, here, [...active, name], budget)} ${newlines}`;
      done = end;
    }
    return result + code.slice(done);
  }
}
