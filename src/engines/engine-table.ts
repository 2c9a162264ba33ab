import { qemuRules } from '../../oracles/qemu/qemu-rules.js';
import { referenceRules } from '../../oracles/reference/reference-rules.js';
import { rfcRules } from '../../oracles/rfc/rfc-rules.js';
import { InputError } from '../scenario/errors.js';
import { ALL_FEATURES } from '../scenario/features.js';
import { suggestion } from '../scenario/suggest.js';
import type { Engine } from './engine.js';
import { QEMU_MODEL_FEATURES, rulesEngine } from './rules-engine.js';

export interface EngineKind {
  /** `fast`, or `exec:<command>` for a kind that takes an argument. */
  usage: string;
  summary: string;
  /** It runs nothing but our own code, so a file may ask for it. */
  builtIn: boolean;
  open(name: string, argument: string, timeoutMs: number): Engine | Promise<Engine>;
}

export const ENGINE_KINDS: readonly EngineKind[] = [
  {
    usage: 'reference',
    summary: 'the rules, byte by byte',
    builtIn: true,
    open: (name) => rulesEngine(name, referenceRules, ALL_FEATURES),
  },
  {
    usage: 'fast',
    summary: 'the optimized dispatcher',
    builtIn: true,
    open: async (name) => (await import('./fast/fast-engine.js')).fastEngine(name),
  },
  {
    usage: 'qemu-model',
    summary: 'a model of QEMU as shipped',
    builtIn: true,
    open: (name) => rulesEngine(name, qemuRules, QEMU_MODEL_FEATURES),
  },
  {
    usage: 'rfc-model',
    summary: 'a model of QEMU with the 2024 RFC patch for unaligned access',
    builtIn: true,
    open: (name) => rulesEngine(name, rfcRules, [...QEMU_MODEL_FEATURES, 'merge-only']),
  },
  {
    usage: 'qemu:<binary>',
    summary: 'a stock qemu-system-x86_64, -i386, -ppc or -ppc64',
    builtIn: false,
    open: async (name, binary) => (await import('./qemu/qemu-engine.js')).qemuEngine(name, binary),
  },
  {
    usage: 'exec:<command>',
    summary: 'any program that speaks the JSON Lines protocol',
    builtIn: false,
    open: async (...args) => (await import('./protocol/exec-engine.js')).execEngine(...args),
  },
  {
    usage: 'module:<path>',
    summary: 'an ES module that exports features and run()',
    builtIn: false,
    open: async (...args) => (await import('./protocol/module-engine.js')).moduleEngine(...args),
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
  return ENGINE_KINDS.find(({ usage }) => prefixOf(usage) === prefixOf(name));
}

export function isBuiltInEngine(name: string): boolean {
  return kindOf(name)?.builtIn ?? false;
}

/** Starts an engine by name. The caller closes it. */
export async function openEngine(name: string, timeoutMs: number): Promise<Engine> {
  const kind = kindOf(name);
  if (!kind) {
    const usages = ENGINE_KINDS.map(({ usage }) => usage);
    const hint = suggestion(prefixOf(name), usages.map(prefixOf));
    throw new InputError(
      `unknown engine ${JSON.stringify(name)}${hint}; the engines are ${usages.join(', ')}`,
    );
  }
  if (name.trimEnd().endsWith(':') && name.trimEnd() === prefixOf(name))
    throw new InputError(`engine "${name}" is incomplete: write ${kind.usage}`);
  return kind.open(name, name.slice(prefixOf(name).length), timeoutMs);
}
