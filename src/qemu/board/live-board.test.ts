import { expect, it, onTestFinished } from 'vitest';
import { descendantsOf, isRunning } from '../../../test/processes.js';
import { describeWithQemu } from '../../../test/qemu.js';
import { LiveBoard } from './live-board.js';

const binary = 'qemu-system-x86_64';

describeWithQemu('a live board', [binary], () => {
  it('keeps the default network card in its slot, with nothing beyond it', async () => {
    await LiveBoard.using({ binary, args: ['-M', 'pc'], timeoutMs: 30_000 }, async (board) => {
      const [, identity] = await board.send(['outl 0xcf8 0x80001800', 'inl 0xcfc']);
      expect(identity.text).toBe('0x100e8086');
      const clients = await (await board.running()).monitor('info network');
      expect(clients.match(/type=\w+/g)).toEqual(['type=nic']);
    });
  });

  it('ends a QEMU that has frozen, and sets up the next one as it did the first', async () => {
    const board = new LiveBoard({
      binary,
      args: ['-M', 'pc'],
      setup: ['writeb 0x1000 0x5a'],
      timeoutMs: 1000,
    });
    onTestFinished(() => board.close());
    await board.running();
    const { pid } = descendantsOf(process.pid).find(({ name }) => name.startsWith('qemu'))!;
    process.kill(pid, 'SIGSTOP');

    expect(await board.ask(['readb 0x1000'])).toMatchObject({
      crash: { failure: 'hang' },
      message: expect.stringContaining('no answer within 1000 ms'),
    });
    expect(await board.ask(['readb 0x1000'])).toMatchObject([{ ok: true, text: '0x000000000000005a' }]);
    expect(isRunning(pid)).toBe(false);
  });
});
