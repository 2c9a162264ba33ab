// A script may rely on a PCI BAR that the reporter's firmware had placed. No firmware runs under qtest.
import { LiveBoard } from '../../qemu/board/live-board.js';
import { barCommands } from '../../qemu/board/pci-bars.js';
import { findConfigAccess, lastAnswer, pciFunctions } from '../../qemu/board/pci-config.js';
import type { QtestAccess } from '../../qemu/board/qtest-command.js';
import { hex } from '../../scenario/bytes.js';
import type { Report } from '../import/read-report.js';
import { landingOf, type Landing } from './landing.js';

const ROM_BAR = 6;
const MAX_BARS = 8;
const MAX_LINE_CHARS = 1000;
const ADDRESS = /\b(?:0x([\da-f]{3,16})|(?=[a-f]*\d)([\da-f]{4,16}))\b/gi;
/** As prose, `info pci` and `lspci` name a BAR. Linux also gives its register. */
const BAR_NUMBER = /\b(?:BAR|Region)[ #]*([0-5])\b|\breg (0x[12][048c]):/gi;

/** A line of the report that is no command, and the addresses in it. */
interface Mention {
  text: string;
  addresses: bigint[];
  bars: number[];
}

interface Placement {
  setup: string[];
  note: string;
  score: number;
}

function mentionsIn({ lines, commands }: Report): Mention[] {
  const inScript = new Set(commands.map(({ place }) => place));
  const texts = lines.map(({ place, text }) =>
    inScript.has(place) || text.length > MAX_LINE_CHARS ? '' : text,
  );
  return texts.flatMap((text, i) => {
    const addresses = Array.from(text.matchAll(ADDRESS), ([, prefixed, bare]) =>
      BigInt(`0x${prefixed ?? bare}`),
    );
    if (addresses.length === 0) return [];
    // The sentence may have begun on the line before.
    const named = [text, texts[i - 1] ?? '']
      .map((own) => Array.from(own.matchAll(BAR_NUMBER)))
      .find(({ length }) => length > 0);
    const bars = (named ?? []).map(([, bar, register]) => Number(bar ?? (Number(register) - 0x10) / 4));
    return [{ text, addresses, bars }];
  });
}

/** Every BAR that could serve an access. A BAR is aligned to its size, so the access itself says where it would lie. */
async function placementsFor(
  board: LiveBoard,
  access: QtestAccess,
  mentions: readonly Mention[],
): Promise<Placement[]> {
  const map = await board.map();
  const placements: Placement[] = [];
  for (const target of await pciFunctions(board)) {
    for (const { bar, type, size, address } of target.regions) {
      if (bar >= ROM_BAR || address !== -1 || (type === 'io') !== access.port) continue;
      const base = access.addr & -BigInt(size);
      const isInside = (at: bigint): boolean => base <= at && at < base + BigInt(size);
      const within = mentions.filter(({ addresses }) => addresses.some(isInside));
      const config = within.length > 0 && (await findConfigAccess(board, map, target));
      if (!config) continue;
      const setup = barCommands(config, target, bar, base);
      await lastAnswer(board, setup);
      const placed = await board.map();
      // The next candidate needs a board on which no BAR is placed.
      await board.close();
      if (landingOf(placed, access) === 'nothing') continue;
      const ranges = placed.ranges.filter((range) => isInside(range.address));
      const atBase = within.filter(({ addresses }) => addresses.includes(base));
      const byName = within.filter(({ text, addresses }) =>
        ranges.some(({ name, address }) => addresses.includes(address) && text.includes(name)),
      );
      if (atBase.length + byName.length === 0) continue;
      const byNumber = atBase.flatMap(({ bars }) => bars);
      // Between devices that fit equally, one that the command line adds is likelier than one of the board's own.
      const isAdded = ranges.some(({ name }) =>
        board.settings.args.some((word) => word.includes(name.slice(0, 4))),
      );
      const score =
        2 * byName.length + (byNumber.includes(bar) ? 4 : byNumber.length > 0 ? -4 : 0) + Number(isAdded);
      const note = `placed BAR ${bar} of PCI ${target.slot}.${target.function} at ${hex(base)}, as the text says`;
      if (score >= 0) placements.push({ setup, note, score });
    }
  }
  return placements.sort((a, b) => b.score - a.score);
}

/** The commands that place the BARs that these accesses miss, where the text leaves no doubt which they are. */
export async function statedBars(
  board: LiveBoard,
  report: Report,
  sent: readonly { access?: QtestAccess; landing?: Landing }[],
): Promise<{ setup: string[]; notes: string[] }> {
  const mentions = mentionsIn(report);
  const chosen: Placement[] = [];
  const setup = (): string[] => chosen.flatMap((placement) => placement.setup);
  let left = sent.flatMap(({ access, landing }) => (access && landing === 'nothing' ? [access] : []));
  for (let tries = 0; mentions.length > 0 && left[0] && tries < MAX_BARS; tries++) {
    const access = left[0];
    left = await LiveBoard.using({ ...board.settings, setup: setup() }, async (own) => {
      const [best, second] = await placementsFor(own, access, mentions);
      if (!best || best.score === second?.score)
        return left.filter(({ addr }) => addr >> 12n !== access.addr >> 12n);
      chosen.push(best);
      await lastAnswer(own, best.setup);
      const map = await own.map();
      return left.filter((other) => landingOf(map, other) === 'nothing');
    });
  }
  return { setup: setup(), notes: chosen.map(({ note }) => note) };
}
