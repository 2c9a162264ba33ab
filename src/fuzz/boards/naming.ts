// A finding's signature names a register, so that accepting one change to a device hides no other. Its group names the
// device type, however many instances a board has.
import { crashSignature, isSilent } from '../../host/crash.js';
import { bytesOf, hex } from '../../scenario/bytes.js';
import { isRead } from './access.js';
import { interruptFault } from './checks/compare.js';
import { needsTrace, type Check, type Sighting } from './checks/sighting.js';
import { siteBefore, type Site, type Step } from './scripts/step.js';
import { withoutInstanceNumber } from './survey/regions.js';
import { DENSE_BYTES, type Register, type RegionKind } from './survey/registers.js';

export interface Name {
  signature: string;
  group: { id: string; title: string };
  site?: Site;
}

/** So many registers in a row that behave alike are an array, and have one name. */
const MIN_ARRAY_LENGTH = 32;
/** Offsets at which the survey saw nothing are named in blocks, which grow with the offset. */
const BLOCK_BYTES = 0x100;

/** The first and last offset of each array of registers. */
const arraysByKind = new WeakMap<RegionKind, [number, number][]>();

function arraysIn({ registers, width }: RegionKind): [number, number][] {
  const arrays: [number, number][] = [];
  const live = registers.filter((register) => register.live);
  for (let from = 0, to = 1; from < live.length; from = to++) {
    const { offset, initial, sticky } = live[from] as Register;
    // Beyond the dense part the survey has only samples, so there a gap does not end an array.
    const continues = (next?: Register, last?: Register): boolean =>
      next?.initial === initial &&
      next.sticky === sticky &&
      (next.offset === (last?.offset ?? 0) + width ||
        (to - from >= MIN_ARRAY_LENGTH && next.offset >= offset + DENSE_BYTES));
    while (continues(live[to], live[to - 1])) to++;
    if (to - from >= MIN_ARRAY_LENGTH) arrays.push([offset, (live[to - 1] as Register).offset]);
  }
  return arrays;
}

function registerName({ kind, offset: byte }: Site): string {
  if (!arraysByKind.has(kind)) arraysByKind.set(kind, arraysIn(kind));
  const offset = byte - (byte % kind.width);
  const moved = kind.moved.find((span) => offset >= span.offset && offset < span.offset + span.length);
  const [array] = arraysByKind.get(kind)?.find(([first, last]) => offset >= first && offset <= last) ?? [];
  const start = moved?.offset ?? array;
  if (start === undefined && kind.registers.some((one) => one.offset === offset)) return hex(offset);
  const block = offset < DENSE_BYTES ? BLOCK_BYTES : 2 ** Math.floor(Math.log2(offset));
  return `from-${hex(start ?? offset - (offset % block))}`;
}

const WHEN: Partial<Record<Check, string>> = {
  builds: ' in the two builds',
  migration: ' after a migration',
  reset: ' after a reset than on a fresh board',
};

function titleOf(check: Check, { class: what, crash, contradiction }: Sighting, device: string): string {
  const after = check === 'migration' || check === 'reset' ? ` after a ${check}` : '';
  const when = WHEN[check] ?? '';
  return {
    crash: `${device} kills QEMU${after}: ${crash?.reason?.replace(/^\S*qemu\S*: /, '') ?? crash?.signal ?? crash?.detail}`,
    hang: `${device} hangs QEMU${after}`,
    unmigratable: `${device} can be brought into a state that does not migrate`,
    value: `${device} reads differently${when}`,
    interrupt: `${device} interrupts differently${when}`,
    refusal: `${device} refuses other sizes${when}`,
    ending: `${device} ends QEMU differently${when}`,
    calls: `${device} is called in other sizes${when}`,
    contradiction: `${device} contradicts itself (${contradiction?.rule})`,
  }[what];
}

/** A read that spans several registers is named by the first that differs. */
function differingPart(site: Site, { got }: Sighting): Site {
  const [expected = 0n, actual = 0n] = got.map((answer) => BigInt(answer.split(' ')[1] ?? 0));
  const byte = bytesOf(expected ^ actual, site.size, site.kind.endian).findIndex(Boolean);
  return { ...site, offset: site.offset + Math.max(byte, 0) };
}

/** What tells a sighting from others of its group. */
function detailOf(sighting: Sighting, { site, command }: Step): string | undefined {
  const { class: what, crash, contradiction } = sighting;
  if (what === 'hang' || what === 'unmigratable' || (crash && what === 'crash' && !isSilent(crash)))
    return undefined;
  if (contradiction) return contradiction.actual === 0n ? 'zero' : 'other';
  if (!site) return command.startsWith('read') ? 'dma' : command.split(' ')[0];
  // A read that kills has mostly been set up by a write, and then any offset does.
  if (what === 'crash' && isRead(command)) return 'read';
  if (needsTrace(sighting)) return `size-${site.size}`;
  return registerName(what === 'value' && site.size > site.kind.width ? differingPart(site, sighting) : site);
}

export function nameOf(check: Check, steps: readonly Step[], sighting: Sighting): Name {
  const site = siteBefore(steps, sighting.at);
  const { device = 'board', name = 'board' } = site?.region ?? {};
  const region = withoutInstanceNumber(name);
  const { class: what, crash, contradiction } = sighting;
  const cause = crash && what === 'crash' ? crashSignature(crash) : (contradiction?.rule ?? what);
  const join = (...words: (string | false | undefined)[]): string =>
    words
      .filter(Boolean)
      .join('.')
      .replace(/[^\w.-]+/g, '_');
  const id = join('board', (check === 'migration' || check === 'reset') && check, cause, device);
  const signature = join(
    id,
    region !== device && region,
    detailOf(sighting, steps[sighting.at] as Step),
    interruptFault(sighting),
  );
  return { signature, group: { id, title: titleOf(check, sighting, device) }, site };
}
