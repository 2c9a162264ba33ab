// Bugs that show only in a scenario that is large in one way. Each is given to the reference, which then stands for a
// dispatcher with a table or a counter that is too small.
import { inArea, inOracle, type Mutant, type Patch } from './mutant.js';

const inTree = (find: string, replace: string): Patch => inOracle('reference/region-tree', find, replace);
const inRules = (find: string, replace: string): Patch =>
  inOracle('reference/reference-rules', find, replace);

const tableOf = (entries: number): Pick<Mutant, 'summary' | 'patches'> => ({
  summary: `a region has a table of ${entries} children, and loses the rest`,
  patches: [inTree('for (const child of node.children', `$&.slice(0, ${entries})`)],
});

export const BOUND_MUTANTS: readonly Mutant[] = inArea('bounds', {
  'table-of-32': tableOf(32),
  'table-of-256': tableOf(256),
  'nesting-of-32': {
    summary: 'the search gives up below 32 parents',
    patches: [
      inTree(
        'resolveIn(node, offset, readonlyAbove) {',
        'resolveIn(node, offset, readonlyAbove, depth = 0) { if (depth > 32) return undefined;',
      ),
      inTree('offset - child.start, readonly)', 'offset - child.start, readonly, depth + 1)'),
    ],
  },
  'alias-chain-of-16': {
    summary: 'the search gives up after 16 aliases',
    patches: [
      inTree('this.misses = undefined;', '$& this.aliases = 0;'),
      inTree(
        'this.resolveIn(target, offset, readonly);',
        '++this.aliases > 16 ? undefined : $& this.aliases--;',
      ),
    ],
  },
  'length-of-12-bits': {
    summary: "a buffer's length is kept in 12 bits",
    patches: [
      inRules('done < bytes.length;', 'done < (bytes.length & 0xfff);'),
      inRules('bytes.length - done)', '(bytes.length & 0xfff) - done)'),
    ],
  },
  'log-of-1024': {
    summary: 'after 1,024 accesses a log is full, and writes are lost',
    patches: [
      inOracle(
        'reference/machine',
        'access(op, { space, attrs }) {',
        '$& this.logged = (this.logged ?? 0) + 1;',
      ),
      inRules(
        'function deliver(machine, piece) {',
        "$& if (machine.logged > 1024 && piece.op === 'write') return piece.bytes;",
      ),
    ],
  },
  'generation-of-8-bits': {
    feature: 'remap',
    summary: 'a cached lookup is trusted again when the count of remaps has wrapped at 256',
    patches: [
      inTree('change(change) {', '$& this.generation = ((this.generation ?? 0) + 1) & 0xff;'),
      inTree('restore(saved) {', '$& this.cache?.clear();'),
      inTree(
        'return addr < view.size ? this.resolveIn(view, addr, false) : undefined;',
        `const key = addr + view.region.name, generation = this.generation ?? 0;
         const cached = (this.cache ??= new Map()).get(key);
         if (cached?.generation !== generation || cached.match?.offset >= cached.match?.node.size)
           this.cache.set(key, { generation, match: addr < view.size ? this.resolveIn(view, addr, false) : undefined });
         return this.cache.get(key).match;`,
      ),
    ],
  },
}).map((mutant) => ({ ...mutant, base: 'reference' }));
