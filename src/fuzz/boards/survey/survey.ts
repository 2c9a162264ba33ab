import { groupBy } from '../../../host/group-by.js';
import type { BoardMap } from '../../../qemu/board/board-map.js';
import { LiveBoard } from '../../../qemu/board/live-board.js';
import type { Unreached } from '../../../qemu/board/pci-bars.js';
import { MIGRATE, RESET, runScript } from '../../../qemu/board/run-script.js';
import { HarnessError, InputError } from '../../../scenario/errors.js';
import { closeAll, repeatableArguments, reseeded, SCREENING_TIMEOUT_MS } from '../boards.js';
import { qomObjects, type QomObject } from '../owners.js';
import { baseOf, byKind, findRegions, spanOf, type Region, type Span } from './regions.js';
import { surveyRegisters, type RegionKind } from './registers.js';

export const EVENTS = { migration: MIGRATE, reset: RESET } as const;

export interface BoardRequest {
  /** QEMU binaries. */
  target: string;
  oracle?: string;
  args: string[];
  across?: keyof typeof EVENTS;
  /** Patterns, in which `*` is any text, for the names of regions or of their devices. */
  regions?: string[];
  /** Commands that head every script. */
  setup?: string[];
  /** False to leave every register unwritten. */
  writes?: boolean;
  /** For one command. */
  timeoutMs: number;
}

export interface SurveyOptions {
  isWanted?: (region: Region) => boolean;
  onRegion?: (name: string) => void;
}

/** All that scripts are drawn from. It is saved with a run, so that its shards and its resumption draw the same. */
export interface BoardSurvey {
  /** Those with a live register first. */
  kinds: RegionKind[];
  /** Where scripts may keep data for DMA. */
  ram?: bigint;
  hasClock: boolean;
  /** The QOM path of the interrupt controller, in each build. */
  controller?: { target: string; oracle: string };
  /** What will not be looked at, for the report. */
  notes: string[];
}

export const RAM_BYTES = 0x400;
/** Clear of vector tables and device trees, and not 0, which many devices take for "none". */
const RAM_OFFSET = 0x100000n;
const MAX_NAMES_SHOWN = 8;

const someOf = (names: readonly string[], most = MAX_NAMES_SHOWN): string =>
  names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');

function chosenRegions(regions: Region[], patterns: readonly string[] = []): Region[] {
  const matching = patterns.map((pattern) => {
    const text = pattern.replace(/[^\w*]/g, (char) => (char === '?' ? '.' : `\\${char}`));
    const glob = new RegExp(`^${text.replace(/\*+/g, '.*')}$`, 'i');
    const found = regions.filter(({ name, device }) => glob.test(name) || glob.test(device));
    if (found.length > 0) return found;
    const names = [...new Set(regions.map(({ name }) => name))].sort();
    const near = names.filter((name) =>
      name.toLowerCase().includes(pattern.replaceAll('*', '').toLowerCase()),
    );
    const hint = near.length > 0 ? `did you mean ${someOf(near)}?` : `it has ${someOf(names, 100)}`;
    throw new InputError(`--region ${pattern}: the board has no such region or device; ${hint}`);
  });
  return patterns.length > 0
    ? regions.filter((region) => matching.some((found) => found.includes(region)))
    : regions;
}

/** In the largest RAM that 32 bits can address, if there is one. */
function ramIn({ ram }: BoardMap): bigint | undefined {
  const isHigh = (address: bigint): number => Number(address >= 1n << 32n);
  const [best] = ram
    .filter(({ length }) => length >= 2 * RAM_BYTES)
    .sort((a, b) => isHigh(a.address) - isHigh(b.address) || Number(b.length - a.length));
  return best && best.address + (best.length > 2n * RAM_OFFSET ? RAM_OFFSET : BigInt(RAM_BYTES));
}

/** qtest can watch the inputs of one device. The interrupt controller is taken to be the one that has the most. */
async function controllerOf(board: LiveBoard): Promise<QomObject | undefined> {
  const objects = await qomObjects(board);
  const inputs = new Map<string, number>();
  for (const { path } of objects) {
    const [, device] = /^(.*)\/unnamed-gpio-in\[\d+\]$/.exec(path) ?? [];
    if (device) inputs.set(device, (inputs.get(device) ?? 0) + 1);
  }
  return objects
    .filter(({ path, type }) => inputs.has(path) && !/gpio|cpu$|pinctrl/.test(type))
    .sort((a, b) => (inputs.get(b.path) ?? 0) - (inputs.get(a.path) ?? 0))[0];
}

/** The parts of a region at which the other build has none that starts at the same address. */
function movedParts({ space, base, spans }: Region, other: BoardMap): Span[] {
  const kept = other.ranges.filter((range) => range.space === space && baseOf(range) === base).map(spanOf);
  return spans.flatMap(({ offset, length }) => {
    const [parts, end] = [[] as Span[], offset + length];
    let at = offset;
    for (const span of [...kept, { offset: end, length: 0 }]) {
      if (Math.min(span.offset, end) > at)
        parts.push({ offset: at, length: Math.min(span.offset, end) - at });
      at = Math.max(at, span.offset + span.length);
    }
    return parts;
  });
}

/** The regions of either build. Where both have one at an address, it is named as the first build names it. */
async function regionsOf(board: LiveBoard, other?: LiveBoard): Promise<[Region[], Unreached[]]> {
  const { mapped, unreached } = await findRegions(board);
  const regions = mapped.map(({ region }) => region);
  const isNew = ({ space, base, name, device, setup }: Region): boolean =>
    !regions.some((one) =>
      // A BAR is where we put it, which may differ if the builds have other devices.
      setup.length > 0
        ? one.name === name && one.device === device
        : one.space === space && one.base === base,
    );
  const added = other ? (await findRegions(other)).mapped.map(({ region }) => region).filter(isNew) : [];
  return [[...regions, ...added], unreached];
}

/** Throws if an untouched board does not come through the event, for then no script could tell anything. */
async function requireEvent(board: LiveBoard, across: keyof typeof EVENTS): Promise<void> {
  const { crash, migrationError } = await runScript(board, [EVENTS[across]]);
  const cause = migrationError
    ? `cannot ${migrationError.side} its state: ${migrationError.message}`
    : crash?.detail;
  if (cause === undefined) return;
  throw new HarnessError(`--across ${across} cannot be checked: even untouched, the board ${cause}`);
}

function notesOn(
  survey: Omit<BoardSurvey, 'notes'>,
  unreached: Unreached[],
  compares: boolean,
  canTrace: boolean,
): string[] {
  const namesOf = (has: (kind: RegionKind) => boolean): string =>
    someOf([...new Set(survey.kinds.filter(has).map(({ instances }) => (instances[0] as Region).name))]);
  const [noisy, fatal] = [namesOf(({ noisy }) => noisy.length > 0), namesOf(({ fatal }) => fatal.length > 0)];
  return [
    ...[...groupBy(unreached, ({ reason }) => reason)].map(
      ([reason, regions]) => `Not reached: ${someOf(regions.map(({ name }) => name))} (${reason}).`,
    ),
    !survey.hasClock && 'The clock of this QEMU cannot be stepped, so no timer ran.',
    compares &&
      !survey.controller &&
      'No interrupt controller could be watched, so no interrupt was compared.',
    compares && !canTrace && 'This QEMU has no log, so a refusal was compared only by its value.',
    compares && noisy && `Registers that read differently at each start were not compared, in ${noisy}.`,
    compares &&
      fatal &&
      `One access ends QEMU in ${fatal}. A run with no --oracle or --across reports crashes.`,
  ].filter((note): note is string => Boolean(note));
}

/** Finds a board's regions and learns their registers, on the oracle if there is one. */
export async function surveyBoard(
  request: BoardRequest,
  { isWanted = () => true, onRegion }: SurveyOptions = {},
): Promise<BoardSurvey> {
  const { target, oracle, across, setup, timeoutMs, writes = true } = request;
  if (oracle !== undefined && across !== undefined)
    throw new InputError('--across compares a build with itself; leave out --oracle');
  const settings = { args: repeatableArguments(request.args), setup, timeoutMs };
  const board = new LiveBoard({ ...settings, binary: oracle ?? target });
  const other = oracle === undefined ? undefined : new LiveBoard({ ...settings, binary: target });
  const compares = (oracle ?? across) !== undefined;
  const twin = compares ? reseeded(board.settings, 2) : undefined;
  try {
    const [regions, unreached] = await regionsOf(board, other);
    if (regions.length === 0)
      throw new HarnessError('the board has no device mapped, so nothing can be tested');
    const chosen = chosenRegions(regions, request.regions).filter(isWanted);
    if (across) await requireEvent(board, across);
    const facts = [await board.facts(), await (other ?? board).facts()];
    const canTrace = facts.every((one) => one.canTrace);
    const boards = { board, twin, other, writes, trace: canTrace, timeoutMs: SCREENING_TIMEOUT_MS };
    const otherMap = await other?.map();
    const kinds: RegionKind[] = [];
    for (const instances of byKind(chosen)) {
      onRegion?.((instances[0] as Region).name);
      const moved = otherMap ? movedParts(instances[0] as Region, otherMap) : [];
      kinds.push({ ...(await surveyRegisters(boards, instances)), moved });
    }
    const [before, after] = compares ? [await controllerOf(board), await controllerOf(other ?? board)] : [];
    const survey = {
      kinds: kinds.sort((a, b) => Number(isLively(b)) - Number(isLively(a))),
      ram: ramIn(await board.map()),
      hasClock: facts.every((one) => one.hasClock),
      controller:
        before && before.type === after?.type ? { oracle: before.path, target: after.path } : undefined,
    };
    return {
      ...survey,
      notes: notesOn(survey, request.regions?.length ? [] : unreached, compares, canTrace),
    };
  } finally {
    await closeAll(board, other, twin);
  }
}

/** Something of it was seen to hold a value or to react. */
export const isLively = ({ registers, fatal, noisy }: RegionKind): boolean =>
  registers.some(({ live }) => live) || fatal.length + noisy.length > 0;
