// A report's command line may be for another release of QEMU, or name a disk image that only its author has.
import { LiveBoard, type BoardSettings } from '../../qemu/board/live-board.js';
import { fieldsIn, optionIn } from '../../qemu/board/sealed-arguments.js';
import { shellWord } from '../../host/text.js';
import { HarnessError } from '../../scenario/errors.js';

/** A change to the arguments, for a QEMU that refuses them with this complaint. */
interface Remedy {
  complaint: RegExp;
  /** Gives what takes the place of one option and its value. `named` holds the complaint's groups. */
  edit(option: string, value: string, named: Record<string, string>): string[] | false;
  /** The guest may see another board, so that QEMU's surviving no longer counts. */
  altersBoard?: boolean;
}

const MAX_CHANGES = 12;
/** Such as `pc-q35-7.2` or `virt-9.0`. The group is the name of the newest of its kind. */
const VERSIONED_MACHINE = /(?:pc-(?=q35))?(\w+)(?:-i440fx)?-\d+\.\d+(?=,|$)/;
const isMachine = (option: string): boolean => option === 'M' || option === 'machine';

function withoutField(option: string, value: string, key: string): string[] {
  const rest = fieldsIn(value).filter((field) => field.split('=')[0] !== key);
  return rest.length > 0 ? [`-${option}`, rest.join(',')] : [];
}

const REMEDIES: Remedy[] = [
  {
    complaint: /: -audio\b|Parameter 'model' is missing/,
    edit: (option, value) => option === 'audio' && !value.includes('model=') && [],
  },
  {
    complaint: /Property '.*-machine\.audiodev' not found/,
    edit: (option, value) => isMachine(option) && withoutField(option, value, 'audiodev'),
  },
  {
    complaint: /no default audio driver/,
    edit: (option, value) => isMachine(option) && [`-${option}`, value, '-audio', 'none'],
  },
  {
    // Under the qtest accelerator a board does without its firmware. No CPU runs, so any file that QEMU ships will do.
    complaint:
      /(could not|unable to|failed to) (load|find) .*(ROM|bios|firmware)|no -kernel|requires? .*-bios/i,
    edit: (option, value) => isMachine(option) && [`-${option}`, value, '-bios', 'linuxboot.bin'],
  },
  {
    complaint: /does not support if=sd|automatically connected/,
    edit: (option, value) => option === 'drive' && ['-drive', value.replace(/\bif=sd\b/, 'if=none')],
  },
  {
    complaint: /-no-(?<feature>hpet|acpi): invalid option/,
    edit: (option, _, { feature }) => option === `no-${feature}` && ['-machine', `${feature}=off`],
  },
  {
    complaint: /unsupported machine type/,
    edit: (option, value) => isMachine(option) && [`-${option}`, value.replace(VERSIONED_MACHINE, '$1')],
  },
  {
    complaint: /Property '(?<type>[^']*)\.(?<key>[\w-]+)' not found/,
    edit: (option, value, { type = '', key = '' }) =>
      (type.endsWith('-machine') ? isMachine(option) : option === 'device') &&
      withoutField(option, value, key),
    altersBoard: true,
  },
  {
    complaint: /: --?(?<unknown>[\w-]+): invalid option/,
    edit: (option, _, { unknown }) => option === unknown && [],
    altersBoard: true,
  },
  {
    complaint: /Could not open '(?<path>.*)': No such file/,
    edit(option, value, { path = '' }) {
      const isThatDisk = /^(drive|cdrom|[hf]d[a-d])$/.test(option) && value.includes(path);
      const emptyDisk = value.replace(path, 'null-co://').replace(/\bformat=\w+/, 'format=raw');
      return isThatDisk && [`-${option}`, emptyDisk];
    },
    altersBoard: true,
  },
];

export interface Change {
  /** Says what was left out or replaced. */
  text: string;
  altersBoard?: boolean;
}

function remedied(args: readonly string[], message: string): { args: string[]; change: Change } | undefined {
  for (const { complaint, altersBoard, ...remedy } of REMEDIES) {
    const match = complaint.exec(message);
    for (const [at, word] of match ? args.entries() : []) {
      const old = args.slice(at, optionIn(args[at + 1]) === '' ? at + 2 : at + 1);
      const words = remedy.edit(optionIn(word), old[1] ?? '', match?.groups ?? {});
      if (!words || (words.slice(1).join() === old.slice(1).join() && words.length === old.length)) continue;
      // A remedy that adds an option has been tried if that is there already.
      if (words.length > old.length && args.includes(words.at(-1) ?? '') && args.includes(words.at(-2) ?? ''))
        continue;
      const [before, after] = [old, words].map((own) => own.map(shellWord).join(' '));
      const text = `this QEMU does not start with ${before}, so that was ${after ? `changed to ${after}` : 'left out'}`;
      return { args: args.toSpliced(at, old.length, ...words), change: { text, altersBoard } };
    }
  }
  return undefined;
}

/** Starts the board with the nearest arguments that this QEMU takes, for one piece of work. */
export function usingNearestBoard<Result>(
  settings: BoardSettings,
  work: (board: LiveBoard, changes: Change[]) => Promise<Result>,
  changes: Change[] = [],
): Promise<Result> {
  return LiveBoard.using(settings, async (board) => {
    try {
      await board.running();
    } catch (error) {
      if (!(error instanceof HarnessError)) throw error;
      const next = changes.length < MAX_CHANGES && remedied(settings.args, error.message);
      if (next) return usingNearestBoard({ ...settings, args: next.args }, work, [...changes, next.change]);
      if (!/unsupported machine type|not a valid device model/.test(error.message)) throw error;
      throw new HarnessError(`${error.message}\nUse a QEMU that has it, perhaps one for another target.`);
    }
    return work(board, changes);
  });
}
