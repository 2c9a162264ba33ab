import { InputError } from '../scenario/errors.js';
import type { Behaviour } from '../scenario/profile.js';
import { suggestion } from '../scenario/suggest.js';
import type { Engine } from './engine.js';
import { MUTANTS } from './mutants/mutant-table.js';
import type { WayIntoQemu } from './qemu-paths.js';
import { modelEngine, MODELS, type Model } from './rules-engine.js';

interface EngineKind {
  /** `fast`, or `exec:<command>` for a kind that takes an argument. */
  usage: string;
  summary: string;
  /** It runs nothing but our own code, so a file may ask for it. */
  builtIn?: true;
  /** For a real QEMU. */
  way?: WayIntoQemu;
  open(name: string, argument: string, timeoutMs: number, behaviour?: Behaviour): Engine | Promise<Engine>;
}

export const ENGINE_KINDS: readonly EngineKind[] = [
  ...Object.entries(MODELS).map(([usage, model]): EngineKind => ({
    usage,
    summary: model.summary,
    builtIn: true,
    open: (name, _argument, _timeoutMs, behaviour) => modelEngine(name, model, behaviour),
  })),
  {
    usage: 'fast',
    summary: 'the optimized dispatcher',
    builtIn: true,
    open: async (name) => (await import('./fast/fast-engine.js')).fastEngine(name),
  },
  {
    usage: 'qemu:<binary>',
    summary: 'a stock qemu-system-x86_64, -i386, -ppc or -ppc64',
    way: 'qtest',
    open: async (name, binary) => (await import('./qemu/qemu-engine.js')).qemuEngine(name, binary),
  },
  {
    usage: 'qemu-api:<binary>',
    summary: 'the memory API of any qemu-system-*, called from inside it',
    way: 'api',
    open: async (name, binary) =>
      (await import('./qemu-probe/probe-engine.js')).probeEngine(name, binary, 'api'),
  },
  {
    usage: 'qemu-cpu:<binary>',
    summary: 'loads and stores by a guest running on qemu-system-riscv64 or -mips64',
    way: 'cpu',
    open: async (name, binary) =>
      (await import('./qemu-probe/probe-engine.js')).probeEngine(name, binary, 'cpu'),
  },
  {
    usage: 'exec:<command>',
    summary: 'any program that speaks the JSON Lines protocol',
    open: async (name, command, timeoutMs) =>
      (await import('./protocol/exec-engine.js')).execEngine(name, command, timeoutMs),
  },
  {
    usage: 'module:<path>',
    summary: 'an ES module that exports features and run()',
    open: async (name, path, timeoutMs) =>
      (await import('./protocol/module-engine.js')).moduleEngine(name, path, timeoutMs),
  },
  {
    usage: 'mutant:<name>',
    summary: 'a dispatcher with one known bug',
    builtIn: true,
    open: async (name, mutant) => (await import('./mutants/mutant-engine.js')).mutantEngine(name, mutant),
  },
];

/** The part of a name up to and with its colon. */
const prefixOf = (name: string): string => name.slice(0, name.indexOf(':') + 1) || name;

function kindOf(name: string): EngineKind | undefined {
  const takesArgument = (usage: string): boolean => usage.endsWith('>') && prefixOf(usage) === prefixOf(name);
  return ENGINE_KINDS.find(({ usage }) => usage === name || takesArgument(usage));
}

export function isBuiltInEngine(name: string): boolean {
  return kindOf(name)?.builtIn ?? false;
}

/** The model of QEMU that an engine is, or is a mutant of. */
export function qemuModelOf(name: string): Model['qemu'] {
  const base = MUTANTS.find((mutant) => name === `mutant:${mutant.name}`)?.base ?? name;
  return Object.hasOwn(MODELS, base) ? (MODELS[base as keyof typeof MODELS] as Model).qemu : undefined;
}

/** The way that an engine takes into a real QEMU. */
export const wayIntoRealQemu = (name: string): WayIntoQemu | undefined => kindOf(name)?.way;

/** The same, for a model of QEMU too. */
export const wayIntoQemu = (name: string): WayIntoQemu | undefined =>
  wayIntoRealQemu(name) ?? qemuModelOf(name)?.way;

/** Starts an engine by name. Our own oracles follow `behaviour`. The caller closes it. */
export async function openEngine(name: string, timeoutMs: number, behaviour?: Behaviour): Promise<Engine> {
  const kind = kindOf(name);
  if (!kind && /^[^:]*qemu-system-[^:]*$/.test(name))
    throw new InputError(
      `"${name}" is a binary, so say how to drive it: qemu-api:${name} for its memory API, ` +
        `qemu-cpu:${name} for a guest's accesses, or qemu:${name} with --qemu-args for a board`,
    );
  if (!kind) {
    const usages = ENGINE_KINDS.map(({ usage }) => usage);
    const hint = suggestion(name, Object.keys(MODELS)) || suggestion(prefixOf(name), usages.map(prefixOf));
    throw new InputError(
      `unknown engine ${JSON.stringify(name)}${hint}; the engines are ${usages.join(', ')}`,
    );
  }
  if (name.trimEnd().endsWith(':') && name.trimEnd() === prefixOf(name))
    throw new InputError(`engine "${name}" is incomplete: write ${kind.usage}`);
  return kind.open(name, name.slice(prefixOf(name).length), timeoutMs, behaviour);
}
