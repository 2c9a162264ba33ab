// A shell script that shows a board's finding with nothing but QEMU.
import { MIGRATE, RESET } from '../../qemu/board/run-script.js';
import { mayWriteTo, sealedArguments } from '../../qemu/board/sealed-arguments.js';
import { printable, shellWord, wrap } from '../../host/text.js';
import { withoutEvent } from './checks/bench.js';
import { isEnd, type BoardClass } from './checks/sighting.js';
import { remarksOn, sidesOf, stepsOf, type BoardFinding } from './finding.js';
import { holdingArguments } from './holding-arguments.js';
import { isClockStep, timeOf, type Step } from './scripts/step.js';

/** The binaries that the script starts unless it is given others. */
export interface Binaries {
  target: string;
  oracle?: string;
}

const HANG_SECONDS = 20;

const DRIVER = `dir=$(mktemp -d) || exit 3
trap 'rm -rf "$dir"' EXIT
trap : PIPE
mkfifo "$dir/in" "$dir/out" "$dir/qmp.in" "$dir/qmp.out"

# Prints the answer to a qtest command, and keeps in $got the lines of it that are compared.
receive() {
    got=
    while read -r line <&4; do
        KEEP
        case $line in OK* | FAIL*) echo "  $1 -> $line"; return ;; *) echo "  $line" ;; esac
    done
    echo "  $1 -> no answer"
    return 1
}
ask() { echo "$1" >&3 2>/dev/null; receive "$1"; }
send() {
    WAIT
    ask "$1" || return
    SETTLE
}
qmp() {
    echo "{\\"execute\\": \\"$1\\", \\"arguments\\": {$2}}" >&5 2>/dev/null
    while read -r line <&6; do case $line in '{"return"'* | '{"error"'*) return ;; esac; done
    return 1
}
start() {
    timeout -s KILL ${HANG_SECONDS} "$@" ARGUMENTS \\
        -display none -machine accel=qtest:tcg -S -qtest stdio -qtest-log /dev/null \\
        -qmp "pipe:$dir/qmp" <"$dir/in" >"$dir/out" 2>&1 &
    exec 3>"$dir/in" 4<"$dir/out"
    said=$(ask 'clock_step 0') || { echo "$said"; exit 3; }
    exec 5>"$dir/qmp.in" 6<"$dir/qmp.out"
    qmp qmp_capabilities
    # Under the qtest accelerator the machine can run while its CPUs do not.
    cont=cont
    case $said in *'Unknown command'*) NO_ACCELERATOR ;; esac
    START
}
stop() {
    qmp query-status && ended=no || ended=yes
    qmp quit
    wait $!
    status=$?
    exec 3>&- 4<&- 5>&- 6<&-
    [ $ended = no ] || echo "  QEMU ended with status $status"
}`;

/** An interrupt may come only with the next turns of QEMU's main loop. */
const AWAIT_INTERRUPTS = `
    for turn in 1 2; do
        earlier=$got
        ask endianness >"$dir/late" || return
        grep IRQ "$dir/late"
        got=$earlier$got
    done`;

/** With no qtest accelerator the clock cannot be stepped, so at least that much real time is let pass. */
const LET_TIME_PASS = `
    case $real_time$1 in yesclock_step*)
        set -- $1
        echo "  $* (in real time)"
        sleep $((\${2:-0} / 1000000000)).2
        return
    esac`;

const KEEP_LINE = 'case $line in $compared) got="$got$line " ;; esac';
/** The rest of a trace line has a host's pointer, and a name that a release may change. */
const KEEP_SIZE = `case $line in *"'subpage'") ;; $compared) size=\${line#* size }; got="$got\${size%% *} " ;; esac`;

/** What QEMU is told to log, for the classes that show only there. One release refuses an item that another needs. */
const LOG_ITEMS: Partial<Record<BoardClass, string[]>> = {
  refusal: ['guest_errors', 'guest_errors,invalid_mem'],
  calls: ['trace:memory_region_ops_read'],
};

const NEEDS_ACCELERATOR =
  "echo 'To tell, this takes a QEMU that has the qtest accelerator, as one built from source has.'";

const EVENT_FUNCTIONS: Record<string, string> = {
  [RESET]: `system_reset() {
    echo '  (reset)'
    qmp system_reset && qmp query-status && ask endianness >/dev/null
}`,
  [MIGRATE]: `wait_for_migration() {
    while qmp query-migrate; do
        case $line in *'"completed"'*) return ;; *'"failed"'*) break ;; esac
        sleep 0.1
    done
    echo "  $line"
    return 1
}
migrate() {
    echo '  (save, and load in a new QEMU)'
    qmp migrate "\\"uri\\": \\"exec:cat >$dir/state\\"" && wait_for_migration || { qmp quit; return 1; }
    stop
    start "$qemu" -incoming defer
    RESUME
    qmp migrate-incoming "\\"uri\\": \\"exec:cat $dir/state\\"" && wait_for_migration && qmp $cont || receive 'the load'
}`,
};

function comparedLines({ class: what, got }: BoardFinding): string {
  if (what === 'interrupt') return `IRQ * ${/\d+/.exec(got[0])?.[0]}`;
  return what === 'refusal' ? '*Invalid read*' : what === 'calls' ? '*memory_region_ops_read*' : 'OK*';
}

/** A function that runs the steps on the binary that it is given. */
function runFunction(name: string, steps: readonly string[], batched = false): string {
  const words = steps.map(shellWord);
  const lines = batched
    ? [`printf '%s\\n' ${words.join(' \\\n        ')} >&3`, ...words.map((word) => `receive ${word}`)]
    : steps.map((step, i) => (Object.hasOwn(EVENT_FUNCTIONS, step) ? step : `send ${words[i]}`));
  return `${name}() {\n    qemu=$1\n    start "$qemu"\n    ${['qmp $cont', ...lines].join(' &&\n    ')}\n    stop\n}`;
}

/** What the new QEMU must be told again after a migration: which lines to watch, and the time. */
function resumption(before: readonly Step[]): string {
  const time = timeOf(before);
  const intercepts = before
    .map(({ command }) => command)
    .filter((command) => command.startsWith('irq_intercept'));
  const commands = [...intercepts, ...(time > 0 ? [`clock_step ${time}`] : [])];
  return commands.map((command) => `\n    ask ${shellWord(command)} >/dev/null`).join('');
}

/** The shell functions, with only what this finding needs. */
function driverFor(finding: BoardFinding, stepsClock: boolean): string {
  const { class: what, check, args, needsRunning } = finding;
  // Real time is never the same twice, so it can show a crash but no difference.
  const hold = needsRunning && (check === 'crash' || !stepsClock) ? holdingArguments(finding) : undefined;
  const logs = (LOG_ITEMS[what] ?? []).map(
    (items) => `\n    qmp human-monitor-command '"command-line": "log ${items}"'`,
  );
  const withoutAccelerator = hold ? 'real_time=yes' : `qmp quit; ${NEEDS_ACCELERATOR}; exit 3`;
  return DRIVER.replace(/\n *START/, logs.join(''))
    .replace('KEEP', () => (what === 'calls' ? KEEP_SIZE : KEEP_LINE))
    .replace(/\n *WAIT/, () => (hold && stepsClock ? LET_TIME_PASS : ''))
    .replace(/\n *SETTLE/, () => (what === 'interrupt' ? AWAIT_INTERRUPTS : ''))
    .replace('NO_ACCELERATOR', needsRunning ? withoutAccelerator : 'cont=query-status')
    .replace('ARGUMENTS', () => [...sealedArguments(args).map(shellWord), ...(hold ? [hold] : [])].join(' '));
}

export function findingScript(finding: BoardFinding, binaries: Binaries): string {
  const { check, args, batched, eventBefore } = finding;
  const steps = stepsOf(finding);
  const commands = steps.map(({ command }) => command);
  const baseline = withoutEvent(check, steps).flatMap((step) => step?.oracleCommand ?? step?.command ?? []);
  const [expectedSide, actualSide] = sidesOf(check);
  const [hasOracle, stepsClock] = [check === 'builds', steps.some(isClockStep)];
  const remarks = [
    `${finding.group.title} (region ${finding.region}).`,
    ...mayWriteTo(args).map(
      (option) => `WARNING: QEMU may write to, or connect to, what this names: ${option}`,
    ),
    ...remarksOn(finding),
    `Usage: sh SCRIPT [${hasOracle ? 'TARGET [ORACLE]' : 'QEMU'}]. The status is 1 if it shows, 0 if it does not, and 3 if that cannot be told.`,
  ];
  const driver = driverFor(finding, stepsClock);
  const event = EVENT_FUNCTIONS[commands[eventBefore ?? -1] ?? ''];
  const outcome = isEnd(finding) ? '$ended' : '$got';
  const runTarget = `run_target "\${1:-$target}"`;
  const main = !expectedSide
    ? [
        runTarget,
        '[ $ended = no ] || exit 1',
        ...(stepsClock ? [`[ -z "$real_time" ] || { ${NEEDS_ACCELERATOR}; exit 3; }`] : []),
      ]
    : [
        `echo '${expectedSide}:'`,
        `run_baseline "${hasOracle ? '${2:-$oracle}' : '${1:-$target}'}"`,
        `expected=${outcome}`,
        `echo '${actualSide}:'`,
        runTarget,
        `[ "${outcome}" = "$expected" ]`,
      ];
  return `${[
    ['#!/bin/sh', ...remarks.flatMap((text) => wrap(printable(text)).map((line) => `# ${line}`))].join('\n'),
    [
      `target=${shellWord(binaries.target)}`,
      ...(hasOracle ? [`oracle=${shellWord(binaries.oracle ?? binaries.target)}`] : []),
      `compared=${shellWord(comparedLines(finding))}`,
    ].join('\n'),
    ...(expectedSide ? [runFunction('run_baseline', baseline, batched)] : []),
    runFunction('run_target', commands, batched),
    [
      driver,
      ...(event ? [event.replace(/\n *RESUME/, () => resumption(steps.slice(0, eventBefore)))] : []),
    ].join('\n'),
    main.join('\n'),
  ].join('\n\n')}\n`;
}
