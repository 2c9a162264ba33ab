import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mmiofuzz, scratchDir } from '../../../test/cli.js';
import { describeWithQemu } from '../../../test/qemu.js';

const [X86, ARM] = ['qemu-system-x86_64', 'qemu-system-aarch64'];
const report = (command: string, script: string[], ...prose: string[]) =>
  [...prose, `cat << EOF | ${command} -nodefaults -qtest stdio`, ...script, 'EOF'].join('\n');
const ABORTED = 'Aborted (core dumped)';

function replay(input: string, ...flags: string[]) {
  const [, binary, args] = /\| (\S+) (.*) -qtest/.exec(input);
  return mmiofuzz(['replay', '-', '--target', `qemu:${binary}`, '--qemu-args', args, ...flags], { input });
}

/** Another build, which has these arguments built in. */
function buildWith(binary: string, args: string) {
  const path = join(scratchDir(), binary);
  writeFileSync(path, `#!/bin/sh\nexec ${binary} "$@" ${args}\n`, { mode: 0o755 });
  return path;
}

it('starts nothing with no terminal and no --yes', () => {
  const { status, stderr, cwd } = mmiofuzz(['reproduce', '-'], {
    input: report(`${X86} -M pc`, ['inb 0x61']),
  });
  expect(stderr).toMatch(/qemu-system-x86_64 -nodefaults -M pc\n.*add --yes/);
  expect([status, readdirSync(cwd)]).toEqual([2, []]);
});

it('does not call it agreement when the board of a report was only guessed', () => {
  expect(mmiofuzz(['replay', '-'], { input: report(`${X86} -M pc`, ['inb 0x61']) })).toMatchObject({
    status: 3,
    stdout: expect.stringContaining(`--target qemu:${X86}`),
  });
});

describeWithQemu('a report on a real QEMU', [X86, ARM], () => {
  it('needs a BAR, a clock and no newer option, and gets a script and a reply', () => {
    const dma = [
      'writeq 0xd0000088 0x90000',
      'writeq 0xd0000090 0x8',
      'writeq 0xd0000098 0x1',
      'clock_step 150000000',
    ];
    const input = report(
      `${X86} -M pc -audio none -device edu`,
      ['inb 0x61', ...dma],
      'Region 0: Memory at d0000000 (32-bit, non-prefetchable) [size=1M]',
      'qemu: hardware error: EDU: DMA range 0x90000-0x90007 out of bounds (0x40000-0x40fff)!',
    );
    const { status, json, cwd } = mmiofuzz(['reproduce', '-', '--yes', '--json', '--out', 'bug'], { input });
    const [{ binaries, commands, scriptStatuses, files }] = json().reports;
    expect([status, binaries[0].summary, scriptStatuses]).toEqual([1, 'the crash still happens', [1]]);
    expect([commands[1], ...commands.slice(4)]).toEqual(['outl 0xcfc 0xd0000000', ...dma.slice(2)]);
    expect(spawnSync(files.script, { cwd, encoding: 'utf8' }).stdout).toMatch(/EDU: DMA range[^]*QEMU died/);
    expect(readFileSync(join(cwd, files.reply), 'utf8')).toMatch(
      /## Host environment[^]*QEMU version: QEMU[^]*Board: pc\n- Device: edu[^]*Expected:[^]*## Steps to reproduce[^]*\nclock_step/,
    );
  });

  it.each([
    ['no step reaches a device', report(`${ARM} -M virt`, ['writel 0x10000000 1'], ABORTED)],
    ['left out "frobnicate', report(`${X86} -M pc`, ['inb 0x61', 'frobnicate 1'], ABORTED)],
    [
      'a sanitizer found it',
      report(`${X86} -M pc`, ['inb 0x61'], '==1==ERROR: AddressSanitizer: heap-use-after-free'),
    ],
    ['-device edu,new=1', report(`${X86} -M pc -device edu,new=1`, ['inb 0x61'], ABORTED)],
  ])('is not judged where %s', (reason, input) => {
    expect(replay(input)).toMatchObject({ status: 3, stdout: expect.stringContaining(reason) });
  });

  it.each([
    [0, 'the crash does not happen', report(`${ARM} -M mps2-an385`, ['readl 0x40008000'], ABORTED)],
    [0, 'was refused by fwcfg.ctl', report(`${ARM} -M virt`, ['writeb 0x9020008 1'])],
    [
      1,
      'contradicts its word',
      report(`${ARM} -M virt`, ['writel 0x9010004 0xabcd0000', 'readl 0x9010004', 'readw 0x9010006']),
    ],
    [
      1,
      'readw 0x9010006 gives 0x0, which contradicts its word: readl 0x9010004 has 0xabcd there',
      report(`${ARM} -M virt`, ['writel 0x9010004 0xabcd0000', 'readw 0x9010006', 'readl 0x9010004']),
    ],
    [
      1,
      'writeb 0x9010004 0x44 contradicts its word',
      report(`${ARM} -M virt`, [
        ...['writel 0x9010004 0x11223344', 'readl 0x9010004'],
        ...['writeb 0x9010004 0x44', 'readl 0x9010004'],
      ]),
    ],
  ])('exits %i and says "%s"', (status, verdict, input) => {
    expect(replay(input)).toMatchObject({ status, stdout: expect.stringContaining(verdict) });
  });

  it('is run with what --load writes, before its crash is said to be gone', () => {
    const bar = ['outl 0xcf8 0x80002010', 'outl 0xcfc 0xd0000000', 'outl 0xcf8 0x80002004', 'outw 0xcfc 6'];
    const script = [...bar, 'readl 0xd0000000', 'clock_step 150000000'];
    const input = report(`${X86} -M pc -device edu,addr=4`, script, ABORTED);
    expect(replay(input, '--load', 'addr=0xd0000098,data=1,data-len=8')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('EDU: DMA range'),
    });
  });

  it('has no finding in a write that an ioeventfd takes', () => {
    const bar = ['outl 0xcf8 0x80002010', 'outl 0xcfc 0xc000', 'outl 0xcf8 0x80002004', 'outw 0xcfc 5'];
    const kick = ['outl 0xc008 0x100', 'outb 0xc012 7', 'outw 0xc010 0'];
    const input = report(`${X86} -M pc -device virtio-net-pci,addr=4,ioeventfd=on`, [...bar, ...kick]);
    expect(mmiofuzz(['reproduce', '-', '--yes'], { input })).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/a write to a doorbell\n.*shows no fault/),
    });
  });

  it('is compared with the board of another build, if that is the oracle', () => {
    const input = report(`${ARM} -M ast2500-evb`, [
      'readl 0x1e785004',
      'readl 0x1e6e2078',
      'readl 0x1e6e0004',
    ]);
    const other = buildWith(ARM, '-m 256M');
    const differing = replay(input, '--oracle', `qemu:${other}`);
    expect(differing).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/at readl 0x1e6e0004, .* gives .* gives /),
    });
    // The second read is of a random number.
    expect(replay(input, '--oracle', `qemu:${ARM}`)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/agree on 2 steps.*\n.*step 1 could not be compared/),
    });
  });
});
