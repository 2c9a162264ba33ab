import { describe, expect, it } from 'vitest';
import { MIGRATE } from '../../../qemu/board/run-script.js';
import { bareReply } from '../../../qemu/qtest-reply.js';
import { differences } from './compare.js';
import { contradictionsIn } from './contradictions.js';

const stepsOf = (...commands: string[]) => commands.map((command) => ({ command }));
/** A value, or changes of interrupt lines such as `+3 -3`. */
const outcomeOf = (...answers: string[]) => ({
  replies: answers.map((text) => ({
    ...bareReply(true, text.startsWith('0x') ? text : ''),
    irqs: (text.match(/[+-]\d+/g) ?? []).map((word) => ({ line: Math.abs(+word), raised: word[0] === '+' })),
  })),
});
const diesAt = (at: number, signal = 'SIGSEGV') => ({
  replies: [],
  end: { at, crash: { failure: 'crash' as const, signal, detail: `was killed by ${signal}` } },
});

describe('comparing two outcomes', () => {
  const [write, read] = ['writel 0x0 0x1', 'readl 0x0'];

  it('sees a lost interrupt once, and takes a waver for no change', () => {
    const steps = stepsOf(write, write, write);
    expect(differences(steps, outcomeOf('+1 -1 +1', '+2', '-2'), outcomeOf('+1', '', ''), false)).toEqual([
      { class: 'interrupt', at: 1, got: ['IRQ 2 rises', 'IRQ 2 does not change'] },
    ]);
  });

  it('compares nothing before an event, and no line that was high at it', () => {
    const steps = stepsOf(read, write, MIGRATE, write, read);
    const [without, across] = [
      outcomeOf('0x1', '+1', '', '-1', '0x1'),
      outcomeOf('0x2', '+1', '', '', '0x0'),
    ];
    expect(differences(steps, without, across, false)).toMatchObject([{ class: 'value', at: 4 }]);
  });

  it('takes a crash for a difference only if the other side lives on', () => {
    const steps = stepsOf(...Array(300).fill(write));
    const classesOf = (a, b) => differences(steps, a, b, false).map((sighting) => sighting.class);
    expect(classesOf(diesAt(1), diesAt(2, 'SIGABRT'))).toEqual([]);
    expect(classesOf(diesAt(299), diesAt(1))).toEqual(['crash']);
    expect(classesOf(diesAt(1), outcomeOf())).toEqual(['ending']);
  });

  it('gives on one line what QEMU said of a state that it would not load', () => {
    const migrationError = {
      side: 'load',
      message: 'qemu-system-arm: bad FIS\nqemu-system-arm: load failed',
    };
    const [{ got }] = differences(
      stepsOf(MIGRATE),
      outcomeOf(),
      { replies: [], end: { at: 0, migrationError } },
      false,
    );
    expect(got[1]).toBe('cannot load its state: bad FIS; load failed');
  });

  it('tells a refusal from an answer of zero', () => {
    const refused = { replies: [{ ...bareReply(true, '0x0'), refusals: [{}] }] };
    expect(differences(stepsOf(read), refused, outcomeOf('0x0'), true)).toMatchObject([{ class: 'refusal' }]);
  });

  it('sees a read that is cut otherwise, but not a subpage, a DMA or another device', () => {
    const calling = (...calls: [name: string, size: number][]) => ({
      replies: [
        { ...bareReply(true, '0x0'), calls: calls.map(([name, size]) => ({ name, mr: name, size })) },
      ],
    });
    const against = (after) => differences(stepsOf(read), calling(['uart', 4]), after, true);
    expect(against(calling(['uart', 2], ['uart', 2]))).toEqual([
      { class: 'calls', at: 0, got: ['calls with size 4', 'calls with size 2+2'] },
    ]);
    expect(against(calling(['subpage', 4], ['uart', 4], ['other', 1]))).toEqual([]);
    expect(against(calling(['other', 2], ['other', 2]))).toEqual([]);
  });
});

describe('contradictions', () => {
  const rulesOf = (script: string, memory = 'little') => {
    const lines = script.split('; ').map((line) => line.split(' = '));
    const values = lines.map(([, value]) => BigInt(value ?? 0));
    const found = contradictionsIn(
      lines.map(([command]) => command),
      values,
      { memory, ports: memory },
    );
    return found.map(({ rule }) => rule);
  };

  it.each([
    ['readl 0x0 = 0x1122; readb 0x1 = 0x11', []],
    ['readl 0x0 = 0x1122; readb 0x1 = 0x22', ['narrow-read']],
    ['readl 0x0 = 0x1122; readb 0x1 = 0; readl 0x0 = 0', []],
    ['readq 0x0 = 0x1; readl 0x4 = 0x2', ['wide-read']],
    ['writel 0x0 0x1122; readl 0x0 = 0x1122; writeb 0x0 0x22; readl 0x0 = 0x22', ['write-wipes']],
    ['writel 0x0 0x1122; readl 0x4 = 1; writeb 0x1 0x11; readl 0x4 = 2', ['write-strays']],
    ['writel 0x0 0x1122; readl 0x0 = 0x1122; writeb 0x0 0x33; readl 0x0 = 0x33', []],
  ])('in %s', (script, rules) => expect(rulesOf(script)).toEqual(rules));

  it('follow the byte order', () => {
    expect(rulesOf('readl 0x0 = 0x1122; readb 0x3 = 0x22', 'big')).toEqual([]);
  });
});
