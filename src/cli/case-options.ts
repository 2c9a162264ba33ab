import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { splitChoice } from '../cases/case-text.js';
import { OWN_CORPUS } from '../cases/corpus/entries.js';
import { parseLoaderOption, type LoaderOption } from '../cases/loader/loader-option.js';
import type { CaseOptions } from '../cases/open-case.js';
import { requireNotInput } from '../cases/own-output.js';
import { boardArguments, shellWords } from '../qemu/board/qemu-arguments.js';
import { hexToBytes, type Bytes, type Endian } from '../scenario/bytes.js';
import { atPlace, InputError } from '../scenario/errors.js';
import { parseInteger } from '../scenario/field-schemas.js';
import type { DeviceFields, DeviceSpec, SizeRule } from '../scenario/region.js';
import { pairSettings, Subcommand, type EngineFlags } from './options.js';
import { say } from './output.js';

export interface CaseFlags extends EngineFlags {
  qemuArgs?: string;
  load?: LoaderOption[];
  json?: boolean;
  out?: string;
}

export const parseQemuArgs = (text: string): string[] =>
  atPlace('--qemu-args', () => boardArguments(shellWords(text)));

const binaryOf = (engine = ''): string | undefined => /^qemu:(.*)/s.exec(engine)?.[1];

export function caseOptions<Flags extends CaseFlags>(flags: Flags): Flags & CaseOptions {
  const { oracle, target, qemuArgs, timeout } = flags;
  const options = { ...flags, engines: pairSettings(flags), named: flags, say };
  if (qemuArgs === undefined) return options;
  const binary = binaryOf(target);
  if (!binary)
    throw new InputError('--qemu-args needs --target qemu:<binary>, such as qemu:qemu-system-x86_64');
  const live = { binary, args: parseQemuArgs(qemuArgs), timeoutMs: timeout };
  return { ...options, live, oracleBinary: binaryOf(oracle) };
}

/** `1..4`, `4`, `4..`, `..8` or `unset`, then perhaps `,unaligned`. */
function parseSizeRule(text: string): SizeRule {
  const match = /^(?:unset|([01248])?(\.\.)?([01248])?)(?:(?:^|[,+ ] ?)(unaligned))?$/.exec(text.trim());
  const [whole, min = '0', dots, max = dots ? '0' : min, unaligned] = match ?? [];
  if (!whole || (!dots && match?.[3] !== undefined))
    throw new InvalidArgumentError(
      'Expected sizes of 1, 2, 4 or 8, as in 1..4, 4, 4.., unset or 1..4,unaligned.',
    );
  if (max !== '0' && min > max) throw new InvalidArgumentError(`The min, ${min}, is above the max, ${max}.`);
  return { min: Number(min), max: Number(max), unaligned: unaligned !== undefined };
}

function parseDevice(text: string): DeviceSpec {
  if (text === 'memory' || text === 'fifo') return { type: text };
  const [, width, decode] = /^registers:([1248])(?::(exact|index))?$/.exec(text) ?? [];
  if (width)
    return { type: 'registers', width: Number(width), decode: decode === 'index' ? decode : 'exact' };
  throw new InvalidArgumentError('Expected memory, fifo, registers:WIDTH or registers:WIDTH:index.');
}

function parseHexBytes(text: string): Bytes {
  const digits = text.replace(/[\s_]/g, '');
  if (/^[0-9a-f]+$/i.test(digits) && digits.length % 2 === 0) return hexToBytes(digits);
  throw new InvalidArgumentError('Expected two hex digits a byte, in address order, with no "0x".');
}

export function numberFrom(min: bigint, max: bigint): (text: string) => bigint {
  return (text) => {
    const value = parseInteger(text);
    if (value !== undefined && value >= min && value <= max) return value;
    throw new InvalidArgumentError(
      `Expected a number from ${min} to 0x${max.toString(16)}, such as 64 or 0x40.`,
    );
  };
}

const DECLARED = ['valid', 'impl', 'endianness', 'narrowWrite', 'device', 'init'] as const;

export type DeclarationFlags = Partial<Pick<DeviceFields, (typeof DECLARED)[number]>> & {
  cpuEndian?: Endian;
};

/** The fields that were given, and no others. */
export function declaredBy(flags: DeclarationFlags): Partial<DeviceFields> {
  return Object.fromEntries(DECLARED.flatMap((key) => (flags[key] === undefined ? [] : [[key, flags[key]]])));
}

/** A command that reads cases. */
export class CaseCommand extends Subcommand {
  /** Refuses an output file that would replace one of the command's inputs. */
  outOption(description: string): this {
    const inputs: string[] = [];
    // The value of `--profile` is only the file's contents.
    this.on('option:profile', (path: string) => inputs.push(path));
    return this.option('-o, --out <file>', description).hook('preAction', () => {
      const { out, load = [] } = this.opts<CaseFlags>();
      for (const name of this.args) {
        inputs.push(splitChoice(name).name);
        if (!existsSync(name)) inputs.push(join(OWN_CORPUS, `${name}.json`));
      }
      for (const option of load) if (option.kind === 'file') inputs.push(option.path);
      requireNotInput(out, inputs);
    });
  }

  loadOption(): this {
    return this.option(
      '--load <option>',
      "set up memory first, as QEMU's -device loader does; may be repeated",
      (text: string, earlier: LoaderOption[] = []) => [...earlier, parseLoaderOption(text)],
    );
  }

  qemuArgsOption(): this {
    return this.option('--qemu-args <arguments>', 'with --target qemu:<binary>, the real board to run on');
  }

  declarationOptions(): this {
    return this.option(
      '--valid <sizes>',
      'what the guest may do, such as 1..4 or 1..8,unaligned',
      parseSizeRule,
    )
      .option('--impl <sizes>', 'what the callbacks can take, such as 4..4', parseSizeRule)
      .choiceOption('--endianness <order>', "the device's byte order", ['native', 'little', 'big'])
      .choiceOption('--cpu-endian <order>', "the CPU's byte order", ['little', 'big'])
      .choiceOption('--narrow-write <fill>', 'what pads a widened write', ['zero', 'merge'])
      .option('--device <type>', 'memory, fifo, registers:WIDTH or registers:WIDTH:index', parseDevice)
      .option('--init <bytes>', 'what the device holds, in hex from offset 0', parseHexBytes);
  }
}
