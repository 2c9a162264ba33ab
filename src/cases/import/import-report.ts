import { traceSteps } from '../../fuzz/compare/trace.js';
import { plural } from '../../host/text.js';
import { isBigEndianBinary } from '../../qemu/board/qemu-arguments.js';
import type { Endian } from '../../scenario/bytes.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { hasDevice, type DeviceFields } from '../../scenario/region.js';
import { withDevices, type Scenario } from '../../scenario/scenario.js';
import { suggestion } from '../../scenario/suggest.js';
import { validateScenario } from '../../scenario/validate.js';
import { devicesOf, qemuNameOf } from '../board/regions.js';
import { present } from '../wording.js';
import { fitDevices } from './fit-devices.js';
import { guestLogNotes, refusalScenario, refusalsOnMap } from './guest-log.js';
import { importedCase, type Imported } from './imported-case.js';
import type { Report } from './read-report.js';
import { likelySetup, linesOfAccesses, scriptLinesOf, splitScript } from './script-lines.js';
import { scenarioOf } from './script-scenario.js';

export interface ImportOptions {
  space?: string;
  cpuEndian?: Endian;
  /** How many of the first commands only set the board up. */
  setup?: number;
  /** What the devices declare, which no report shows. */
  declared?: Partial<DeviceFields>;
  /** The one device that `declared` is for. */
  region?: string;
}

function cpuEndianOf({ commands, qemu }: Report): Endian | undefined {
  const answer = commands.find(({ text }) => text === 'endianness')?.reply?.text;
  if (answer === 'big' || answer === 'little') return answer;
  return qemu?.binary === undefined ? undefined : isBigEndianBinary(qemu.binary) ? 'big' : 'little';
}

/** Gives the user's declaration to the named device, else to those that the steps touch, else to all. */
function declare(scenario: Scenario, { declared = {}, region: wanted }: ImportOptions): Scenario {
  const touched = new Set([...traceSteps(scenario)].flatMap(devicesOf).map(({ name }) => name));
  const isChosen = (name: string): boolean =>
    wanted === undefined
      ? scenario.steps.length === 0 || touched.has(name)
      : [name, qemuNameOf(name)].includes(wanted);
  const names = scenario.regions.filter(hasDevice).map(({ name }) => name);
  if (wanted !== undefined && !names.some(isChosen))
    throw new InputError(
      `--region: no device is named ${JSON.stringify(wanted)}${suggestion(wanted, names)}`,
    );
  return withDevices(scenario, ({ name }) => (isChosen(name) ? declared : undefined));
}

/** A device's own trace event or complaint, which gives an offset and a size but not the device's address. */
function accessInLog({ skipped }: Report): string | undefined {
  for (const { place, text } of skipped) {
    const [offset, size, value] = [
      /\b(?:addr(?:ess)?|offset|reg)[ =:]+(0x[\da-f]+)/i,
      /\b(?:size|len|width)[ =:]+(?:0x)?([1248])\b/i,
      /\b(?:data|val(?:ue)?)[ =:]+(0x[\da-f]+)/i,
    ].map((field) => field.exec(text)?.[1]);
    if (!offset || !size) continue;
    const suffix = 'bwlq'[Math.log2(Number(size))] ?? '';
    const command = /write/i.test(text)
      ? `write${suffix} BASE+${offset} ${value ?? 'VALUE'}`
      : `read${suffix} BASE+${offset}`;
    return `${place} looks like "${command}", with the sum worked out; "info mtree" shows the device's BASE`;
  }
  return undefined;
}

/** The refusal of a text with no access in it, which shows how to state one. */
export function nothingToRun(report: Report): InputError {
  if (report.calls.length > 0)
    return new InputError(
      `${report.name}: a trace holds callbacks, not accesses, so it makes no scenario; "mmiofuzz import" checks it`,
    );
  const lines = [
    report.qemu
      ? `${report.name}: has a QEMU command line but no qtest command; if its script is an attachment or a link, save that too, and give both files`
      : `${report.name}: found no scenario, qtest command, memory_region_ops_* trace event or "info mtree" output in it`,
    'State each access on a line of its own, with its physical address, as in "writel 0x10012008 0xff0000" or "readb 0x1001200a".',
    accessInLog(report),
    'If you know what the device declares, no address is needed: mmiofuzz explain --valid 1..4 --impl 4..4 read 2 1',
  ];
  return new InputError(lines.filter(Boolean).join('\n  '));
}

function fromGuestLog(report: Report, map?: Scenario): Imported {
  const notes = guestLogNotes(report.guestLog);
  const refusals = refusalScenario(report.guestLog);
  const scenario = (refusals && map && refusalsOnMap(refusals, map)) ?? refusals;
  if (!scenario)
    throw new InputError(
      `${report.name}: is a guest_errors or unimp log in which valid refuses nothing, so it makes no scenario:\n  ${notes.join('\n  ')}`,
    );
  return {
    scenario: { ...scenario, source: report.name },
    expectations: [],
    imported: { assumed: ['each device is only what the log says of its valid'], dropped: [] },
    notes: [
      ...notes,
      'made a step of each access that valid refused; "mmiofuzz explain" says what would let it in',
    ],
  };
}

/** A scenario from a report alone. Nothing is started. */
export function importReport(report: Report, options: ImportOptions = {}): Imported {
  const cpuEndian = options.cpuEndian ?? cpuEndianOf(report);
  const dialect = { memory: cpuEndian ?? 'little', ports: cpuEndian ?? 'little' };
  const lines = scriptLinesOf(report.commands, dialect);
  const accessCount = lines.filter(({ access }) => access).length;
  if (accessCount === 0 && report.sections.length === 0) {
    if (report.guestLog.length > 0) return fromGuestLog(report);
    throw nothingToRun(report);
  }
  const script = splitScript(
    lines,
    options.setup === undefined ? likelySetup(lines) : linesOfAccesses(lines, options.setup),
  );
  const { accesses } = script;
  if (accessCount > 0 && accesses.length === 0)
    throw new InputError(`--setup: there are only ${plural(accessCount, 'command')}`);
  const built = atPlace(report.name, () => {
    const own = scenarioOf(accesses, report.sections, dialect, options.space);
    validateScenario(own.scenario);
    return own;
  });
  if (accessCount === 0 && refusalScenario(report.guestLog)) return fromGuestLog(report, built.scenario);
  const fitted = fitDevices(declare(built.scenario, options), accesses);
  const { valid, impl, device, init } = options.declared ?? {};
  const undeclared = !valid && !impl;
  const notes = present(
    ...built.notes,
    ...guestLogNotes(report.guestLog),
    !cpuEndian && 'assumed a little-endian CPU; --cpu-endian changes that',
    undeclared &&
      'assumed that no device declares valid or impl; --valid and --impl say so, and --target qemu:BINARY reads them from the board',
  );
  const assumed = present(undeclared && accessCount > 0 && 'no device declares valid or impl');
  // What the user states outranks what was fitted.
  const scenario = device || init ? declare(fitted, options) : fitted;
  return importedCase(report, { ...built, ...script, scenario, notes, assumed, trusted: false });
}
