import { parseJsonText } from '../../host/json-document.js';
import { readText } from '../../host/read-text.js';
import { sameCrash } from '../../host/same-crash.js';
import { plural } from '../../host/text.js';
import { ADDRESS_SPACE_SIZE } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import { hasDevice, type SizeRule } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { attemptReport, reportsFor, severalReproducers, type Attempt } from '../board/attempt.js';
import { blindSpots, differencesOf } from '../board/blind-spots.js';
import { deriveCase } from '../board/derive-case.js';
import { placesOf, qemuNameOf } from '../board/regions.js';
import { chosenReports, scenarioTextIn, splitChoice } from '../case-text.js';
import { parseCase, type Case } from '../corpus/case-file.js';
import { describeCrash } from '../corpus/crash.js';
import { withLoads, type CaseOptions } from '../open-case.js';
import { omissionsOf } from '../replay/caveats.js';
import { boardFlags, present } from '../wording.js';
import { importReport, nothingToRun, type ImportOptions } from './import-report.js';
import { tracedRegionsText } from './import-text.js';
import type { Imported } from './imported-case.js';
import { readReports, type Report } from './read-report.js';
import type { Skipped } from './report-lines.js';
import { checkTrace, type TraceVerdict } from './trace-log.js';

export interface ImportRequest extends ImportOptions {
  out?: string;
  base?: bigint;
  size?: bigint;
  title?: string;
}

type Options = CaseOptions & ImportRequest;

/** Nothing for a report that is only a trace. */
async function caseFrom(
  report: Report,
  options: Options,
): Promise<(Imported & { attempt?: Attempt }) | undefined> {
  const { live, declared = {} } = options;
  if (live) {
    if (Object.keys(declared).length > 0 || options.cpuEndian || options.region !== undefined)
      throw new InputError(
        '--qemu-args: the board says what its devices declare, so leave out --valid, --impl and the like',
      );
    if (report.name && report.commands.length === 0) throw nothingToRun(report);
    const attempt = await attemptReport(report, live, options);
    return { ...(await deriveCase(attempt, options.space)), attempt };
  }
  if (options.named.target !== undefined) {
    const hint = report.qemu
      ? `; a file may not pass its own, so if you trust those of the report, use ${boardFlags(report.qemu)}`
      : '';
    throw new InputError(`--target needs --qemu-args${hint}`);
  }
  if (!report.name) throw new InputError('name a file to import, or - for standard input');
  const onlyTrace = report.calls.length > 0 && report.commands.length + report.sections.length === 0;
  if (onlyTrace) return undefined;
  // A traced region need not be on the map, or the script's guessed one.
  const region = report.calls.length > 0 && report.sections.length === 0 ? undefined : options.region;
  return importReport(report, { ...options, region });
}

function verdictOn(
  { calls, sections }: Report,
  map: Scenario | undefined,
  impl: SizeRule,
  { region, base, size }: Options,
): TraceVerdict {
  if (size !== undefined && base === undefined)
    throw new InputError('--size needs --base: a trace shows addresses, not offsets');
  const extentsOf = (name: string): { base: bigint; size: bigint }[] => {
    if (base !== undefined) return [{ base, size: size ?? ADDRESS_SPACE_SIZE }];
    // A flat view does not show where a region ends.
    if (!map || sections.every(({ kind }) => kind === 'flat')) return [];
    const placeOf = placesOf(map);
    const named = map.regions.filter((own) => hasDevice(own) && qemuNameOf(own.name) === name);
    return named.map((own) => ({ base: placeOf(own.name), size: own.size }));
  };
  return checkTrace(calls, { impl, region, extentsOf });
}

function crashNotes({ crash: reported }: Report, attempt?: Attempt): string[] {
  const inReport = reported && `in the report, QEMU ${describeCrash(reported)}`;
  if (!attempt?.crash) {
    const survival = attempt ? ['this QEMU survives the script', ...blindSpots(attempt)] : [];
    return inReport ? [`recorded that ${inReport}`, ...survival] : [];
  }
  const differs = reported && sameCrash(reported, attempt.crash) === 'different';
  return [
    `recorded that QEMU ${describeCrash(attempt.crash)}`,
    ...(differs ? [`warning: that is not how it ends ${inReport}`] : []),
  ];
}

interface ImportResult {
  imported?: Case;
  verdict?: TraceVerdict;
  notes: string[];
  skipped: Skipped[];
}

async function importOne(report: Report, options: Options): Promise<ImportResult> {
  const { impl } = options.declared ?? {};
  if (report.calls.length === 0 && (options.base ?? options.size) !== undefined)
    throw new InputError('--base and --size are for a trace, and there is none');
  const made = await caseFrom(report, options);
  if (!made && !impl) {
    const question =
      'a trace holds callbacks, not accesses; give --impl, and --region if there are several, to check them';
    throw new InputError(`${report.name}: ${question}:\n${tracedRegionsText(report.calls)}`);
  }
  if (!made && (options.out !== undefined || options.load))
    throw new InputError(`${report.name}: a trace makes no scenario, so leave out --out and --load`);
  const verdict =
    impl && report.calls.length > 0 ? verdictOn(report, made?.scenario, impl, options) : undefined;
  const imported =
    made && withLoads({ ...made, scenario: { ...made.scenario, title: options.title } }, options);
  const board = options.live ? undefined : imported?.board;
  const warnings = made?.attempt ? differencesOf(made.attempt) : omissionsOf(made ?? {});
  const notes = present(
    ...(imported?.notes ?? []),
    ...warnings.map((text) => `warning: ${text}`),
    ...crashNotes(report, made?.attempt),
    board &&
      `nothing was started; to read the map and the declarations from the board, add ${boardFlags(board)}`,
    report.calls.length > 0 &&
      !verdict &&
      `left ${plural(report.calls.length, 'trace event')} unchecked; --impl checks them`,
    verdict &&
      !verdict.placed &&
      `assumed that ${verdict.region} starts at an aligned address and has no end; --base and --size say more`,
  );
  const dropped = new Set(report.dropped.map(({ place }) => place));
  const skipped = [...report.skipped.filter(({ place }) => !dropped.has(place)), ...report.dropped];
  return { imported, verdict, notes, skipped };
}

/** Makes a case of each reproducer in some pasted text, and checks the trace in it. */
export async function importFiles(words: readonly string[], options: Options): Promise<ImportResult[]> {
  const names = words.map(splitChoice);
  const files = names.map(({ name }) => ({ name, text: readText(name) }));
  const [only] = files.length === 1 && !options.live ? files : [];
  const json = only && scenarioTextIn(only.name, only.text);
  const stored = only && json?.trim() && parseJsonText(only.name, json, parseCase);
  if (stored) return [{ imported: withLoads(stored, options), notes: [], skipped: [] }];
  const chooser = names.find(({ choice }) => choice !== undefined);
  const all = chosenReports(readReports(files), chooser?.name ?? '', chooser?.choice);
  const reports = options.live ? reportsFor(options.live, all) : all;
  if (reports.length > 1 && (options.out ?? '-') === '-')
    throw severalReproducers(reports, 'which need --out to make a case each');
  const results: ImportResult[] = [];
  for (const report of reports) results.push(await importOne(report, options));
  const others = all.length > reports.length ? `; left out what is for another board` : '';
  if (all.length > 1) results[0]?.notes.unshift(`the text holds ${all.length} reproducers${others}`);
  return results;
}
