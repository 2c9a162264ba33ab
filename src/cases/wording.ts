// Phrases that several commands share.
import { plural, shellWord } from '../host/text.js';
import type { Machine } from '../qemu/board/board.js';
import { argumentsOf } from '../qemu/board/qemu-arguments.js';
import type { Scenario } from '../scenario/scenario.js';

/** Those that apply, of texts that are each written as `condition && text`. */
export const present = (...texts: (string | false | undefined)[]): string[] =>
  texts.filter((text): text is string => Boolean(text));

export const firstFew = (items: readonly (string | number)[]): string =>
  `${items.slice(0, 5).join(', ')}${items.length > 5 ? ', ...' : ''}`;

export const stepList = (steps: readonly number[]): string =>
  `${steps.length > 1 ? 'steps' : 'step'} ${firstFew(steps)}`;

/** A command, without the end of any long data. */
export const brief = (command: string): string => command.slice(0, 60);

export const sizeText = ({ steps, regions }: Scenario): string =>
  `${plural(steps.length, 'step')} on ${plural(regions.length, 'region')}`;

export const qemuArgsFlag = (args: readonly string[]): string =>
  `--qemu-args ${shellWord(args.map(shellWord).join(' '))}`;

export const boardFlags = (machine: Machine): string =>
  `--target qemu:${machine.binary ?? 'BINARY'} ${qemuArgsFlag(argumentsOf(machine))}`;
