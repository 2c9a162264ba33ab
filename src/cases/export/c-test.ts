import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { isFailure } from '../../engines/engine.js';
import { resultBytes } from '../../fuzz/compare/own-calls.js';
import { traceSteps, traceUpTo, type StepTrace } from '../../fuzz/compare/trace.js';
import { printable, wrap } from '../../host/text.js';
import type { Board } from '../../qemu/board/board.js';
import { argumentsOf } from '../../qemu/board/qemu-arguments.js';
import {
  endianOf,
  isAccessVerb,
  parseQtestAccess,
  verbOf,
  type QtestAccess,
  type QtestOrder,
} from '../../qemu/board/qtest-command.js';
import { mayWriteTo } from '../../qemu/board/sealed-arguments.js';
import { parseCInteger } from '../../qemu/c-integer.js';
import { describeRegion } from '../../report/describe-region.js';
import { describeCall } from '../../report/describe-step.js';
import { hex, valueOf, type Bytes } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import { sameCalls, type StepOutcome } from '../../scenario/outcome.js';
import { lengthOf, type AccessStep, type Step } from '../../scenario/step.js';
import { accessMaking } from '../board/regions.js';
import { dialectOf, qtestAccesses } from '../board/script.js';
import { verbIn } from '../import/conversation.js';
import {
  decisiveStep,
  exportedScript,
  machineArguments,
  titleOf,
  withOctalEscapes,
  type ExportSubject,
} from './export-subject.js';

const BYTES_PER_LINE = 12;
const MAX_COLUMNS = 80;
const MAX_DESCRIBED = 12;
/** QEMU takes no new file without this line. The test is its user's, to license as they like. */
const LICENCE = 'SPDX-License-Identifier: GPL-2.0-or-later';

/** Text that cannot end a comment, by itself, by a line splice or by a trigraph. */
const commentText = (text: string): string =>
  printable(text)
    .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, '$& ')
    .replace(/\\$/, '\\.');

const stringLiteral = (text: string): string =>
  `"${withOctalEscapes(text.replace(/["\\?]/g, '\\$&'), /[^ -~]/gu)}"`;

const literal = (value: bigint): string => `${hex(value)}${value >> 32n ? 'ULL' : ''}`;

function arrayLines(name: string, bytes: Bytes): string[] {
  const rows = Array.from({ length: Math.ceil(bytes.length / BYTES_PER_LINE) }, (_, row) =>
    bytes
      .slice(row * BYTES_PER_LINE, (row + 1) * BYTES_PER_LINE)
      .map((byte) => `0x${byte.toString(16).padStart(2, '0')},`),
  );
  return [`static const uint8_t ${name}[] = {`, ...rows.map((row) => `    ${row.join(' ')}`), '};'];
}

/** QEMU's style has every declaration at the top of its block. */
interface Body {
  declarations: string[];
  statements: string[];
}

/** Gives the name, with a number on the end if it is taken. */
function declare(body: Body, stem: string, lines: (name: string) => string[]): string {
  const taken = body.declarations.filter((line) => new RegExp(`t ${stem}\\d*\\b`).test(line)).length;
  const name = taken === 0 ? stem : `${stem}${taken + 1}`;
  body.declarations = body.declarations.concat(lines(name));
  return name;
}

function addAccess(body: Body, access: QtestAccess, order: QtestOrder, expected?: Bytes): void {
  const endian = endianOf(access, order);
  const { addr, length, data, reply } = access;
  const at = `qts, ${literal(addr)}`;
  const array = (stem: string, bytes: Bytes): string =>
    declare(body, stem, (name) => arrayLines(name, bytes));
  if (reply === 'value') {
    const call = `qtest_${verbOf(access)}(${at}${data ? `, ${literal(valueOf(data, endian))}` : ''})`;
    body.statements.push(
      expected ? `g_assert_cmphex(${call}, ==, ${literal(valueOf(expected, endian))});` : `${call};`,
    );
  } else if (data?.every((byte) => byte === data[0])) {
    body.statements.push(`qtest_memset(${at}, ${hex(data[0] ?? 0)}, ${length});`);
  } else if (data) {
    const name = array('data', data);
    body.statements.push(`qtest_memwrite(${at}, ${name}, sizeof(${name}));`);
  } else {
    const got = declare(body, 'got', (name) => [`static uint8_t ${name}[${length}];`]);
    body.statements.push(`qtest_memread(${at}, ${got}, sizeof(${got}));`);
    const right = expected && array('expected', expected);
    if (right) body.statements.push(`g_assert_cmpmem(${got}, sizeof(${got}), ${right}, sizeof(${right}));`);
  }
}

function controlStatement(command: string): string {
  const [verb = '', path = '', name = '', line, level] = command.split(' ');
  if (verb === 'clock_step' && path === '') return 'qtest_clock_step_next(qts);';
  if (verb.startsWith('clock_')) return `qtest_${verb}(qts, ${literal(parseCInteger(path) ?? 0n)});`;
  if (verb === 'irq_intercept_out' && name !== '')
    return `qtest_irq_intercept_out_named(qts, ${stringLiteral(path)}, ${stringLiteral(name)});`;
  if (verb.startsWith('irq_')) return `qtest_${verb}(qts, ${stringLiteral(path)});`;
  if (verb !== 'set_irq_in') throw new InputError(`libqtest has no plain call for "${verb}"`);
  return `qtest_set_irq_in(qts, ${stringLiteral(path)}, ${stringLiteral(name)}, ${Number(line) | 0}, ${Number(level) | 0});`;
}

/** libqtest cannot see callbacks, so a write is judged by what the registers that it should reach then hold. */
function addWriteCheck(
  body: Body,
  { trial, board }: ExportSubject,
  index: number,
  before: readonly string[],
): void {
  const scenario = { ...trial.scenario, steps: trial.scenario.steps.slice(0, index + 1) };
  const order = dialectOf(scenario, board);
  const trace = traceUpTo(scenario, index).at(-1) as StepTrace;
  const step = trace.step as AccessStep;
  const { calls } = trial.oracle.steps[index] as StepOutcome;
  const rightWrites = calls
    .slice(0, MAX_DESCRIBED)
    .flatMap((call) => (call.op === 'write' ? (accessMaking(call, trace) ?? []) : []));
  const reads = (rightWrites.length > 0 ? rightWrites : [step]).map((write): Step => ({
    op: 'readBuffer',
    space: step.space,
    addr: write.addr,
    length: lengthOf(write),
  }));
  const accessesOf = (steps: Step[]): QtestAccess[] =>
    qtestAccesses({ ...scenario, steps }, { ports: board?.ports });
  const after = (steps: Step[]): readonly StepOutcome[] =>
    runByRules(referenceRules, {
      ...scenario,
      steps: [...scenario.steps.slice(0, index), ...steps],
    }).steps.slice(index);
  const readBack = accessesOf(reads);
  const callsMade = after(rightWrites).flatMap((outcome) => outcome.calls);
  if (!board || rightWrites.length === 0 || !sameCalls(callsMade, calls)) {
    const held = after([step, ...reads]).slice(1);
    body.statements.push('/* This takes the registers to read back what they hold. */');
    return readBack.forEach((read, i) => addAccess(body, read, order, held[i]?.data));
  }
  // A real register need not read back what was written, so the board itself shows what is right.
  const values = readBack.map((read) => ({
    name: declare(body, 'value', (name) => [`uint64_t ${name};`]),
    call: `qtest_${verbOf(read)}(qts, ${literal(read.addr)})`,
  }));
  body.statements = body.statements.concat(
    values.map(({ name, call }) => `${name} = ${call};`),
    ['', '/* A fresh machine that is given those very calls must end up the same. */'],
    ['qtest_quit(qts);', 'qts = qtest_init(MACHINE_ARGS);'],
    before,
  );
  for (const write of accessesOf(rightWrites)) addAccess(body, write, order);
  body.statements.push(...values.map(({ name, call }) => `g_assert_cmphex(${name}, ==, ${call});`));
}

function bodyOf(subject: ExportSubject): Body {
  const { trial, board } = subject;
  const order = dialectOf(trial.scenario, board);
  const traces = Array.from(traceSteps(trial.scenario));
  const fails = isFailure(trial.target);
  const decisive = fails ? undefined : decisiveStep(trial);
  const body: Body = { declarations: [], statements: [] };
  for (const { command, step, access } of exportedScript(subject)) {
    if (!access || step === undefined) {
      if (isAccessVerb(verbIn(command))) addAccess(body, parseQtestAccess(command, order), order);
      else body.statements.push(controlStatement(command));
      continue;
    }
    const right = trial.oracle.steps[step] as StepOutcome;
    const checked = !access.data && (!board || step === decisive);
    const before = step === decisive ? [...body.statements] : [];
    if (step === decisive) {
      const calls = right.calls.slice(0, MAX_DESCRIBED).map(describeCall).join(', ') || 'no call';
      const remark = commentLines(trial.account ?? `The device should see: ${calls}`, 4);
      body.statements.push(
        ...(remark.length === 1 ? [`/${remark[0]?.slice(1)} */`] : ['/*', ...remark, ' */']),
      );
    }
    addAccess(body, access, order, checked ? resultBytes(traces[step] as StepTrace, right) : undefined);
    if (step === decisive && access.data) addWriteCheck(body, subject, step, before);
  }
  if (fails) body.statements.push('', 'g_assert_true(qtest_probe_child(qts));');
  return body;
}

/** The lines of a block comment that starts in this column. A word that is too long for one is cut. */
function commentLines(text: string, column = 0): string[] {
  const width = MAX_COLUMNS - column - ' *  */'.length;
  return wrap(commentText(text).replace(new RegExp(`\\S{${width - 1}}`, 'g'), '$& '), width).map(
    (line) => ` * ${commentText(line)}`,
  );
}

/** Indents a statement. One that is too long goes on under its first argument. */
function indented(statement: string): string {
  const margin = ' '.repeat(4 + statement.indexOf('(') + 1);
  const lines = [`    ${statement}`.trimEnd()];
  for (let last: string; (last = lines.at(-1) ?? '').length > MAX_COLUMNS;) {
    const outsideStrings = last.replace(/"(?:[^"\\]|\\.)*"/g, (text) => '"'.repeat(text.length));
    const cut = outsideStrings.lastIndexOf(', ', MAX_COLUMNS - 1);
    if (cut < 0) break;
    const rest = last.slice(cut + 2);
    const fits = rest.split(', ').every((part) => margin.length + part.length < MAX_COLUMNS);
    lines.splice(-1, 1, last.slice(0, cut + 1), (fits ? margin : ' '.repeat(8)) + rest);
  }
  return lines.join('\n');
}

/** libqtest hands the arguments to a shell, so they are quoted for one. */
function machineMacro(board: Board): string {
  const pieces =
    stringLiteral(machineArguments(board))
      .slice(1, -1)
      .match(/(?:\\\d{3}|\\.|[^\\])+?(?: (?=-)|,|$)/g) ?? [];
  const lines = [''];
  for (const piece of pieces.flatMap((own) => own.match(/(?:\\\d{3}|\\.|[^\\]){1,60}/g) ?? [])) {
    if (`    "${lines.at(-1)}${piece}" \\`.length > MAX_COLUMNS) lines.push('');
    lines[lines.length - 1] += piece;
  }
  return ['#define MACHINE_ARGS', ...lines.map((line) => `    "${line}"`)].join(' \\\n');
}

/** A test in the style of QEMU's tests/qtest. `name` is that of its file, without `.c`. */
export function cTest(subject: ExportSubject, name = 'mmio-access-test'): string {
  const { board, trial } = subject;
  const { regions, cpuEndian } = trial.scenario;
  const target = /^qemu-system-(\w+)$/.exec(board?.binary ?? '')?.[1] ?? 'TARGET';
  const about = board
    ? [
        `Save it as tests/qtest/${name}.c, and add this line to tests/qtest/meson.build, after the list that it names:`,
        `qtests_${target} += ['${name}']`,
        ...mayWriteTo(argumentsOf(board)).map(
          (option) => `WARNING: QEMU may write to, or connect to, what this names: ${option}`,
        ),
      ]
    : [
        `Define MACHINE_ARGS for a ${cpuEndian}-endian machine with these regions:`,
        ...regions.slice(0, MAX_DESCRIBED).map((region) => `${region.name}: ${describeRegion(region)}`),
        ...(regions.length > MAX_DESCRIBED ? [`and ${regions.length - MAX_DESCRIBED} more.`] : []),
      ];
  const machine = board
    ? machineMacro(board)
    : '#ifndef MACHINE_ARGS\n#error "define MACHINE_ARGS: see the top of this file"\n#endif';
  const { declarations, statements } = bodyOf(subject);
  return `/*
${[...commentLines(titleOf(subject)), ' *', ...about.flatMap((text) => commentLines(text)), ' *', ` * ${LICENCE}`].join('\n')}
 */

#include "qemu/osdep.h"
#include "libqtest.h"

${machine}

static void test_access(void)
{
${[...declarations, 'QTestState *qts = qtest_init(MACHINE_ARGS);', '', ...statements].map(indented).join('\n')}

    qtest_quit(qts);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    qtest_add_func("/mmio/access", test_access);
    return g_test_run();
}
`;
}
