// A machine with RAM, a UART and a banked ROM. Run it with: node examples/toy-machine.js
import { DECODE_ERROR, MemoryMap } from 'mmiofuzz/dispatch';

const map = new MemoryMap({ cpuEndian: 'little' });
const system = map.container({ size: 1n << 64n });

const ram = new Uint8Array(0x1_0000);
system.add(map.ram({ size: 0x1_0000n, bytes: ram }), 0x8000_0000n);

const rom = map.rom({ size: 16n, bytes: new TextEncoder().encode('Hello,  world!\n\0') });
const bank = map.alias({ size: 8n, target: rom });
system.add(bank, 0n);

// The callbacks know only 32-bit registers; the bus widens narrower accesses for them.
let output = '';
const uart = {
  read: (offset) => (offset === 4 ? 0x0102_0000 : 0),
  write(offset, _size, value) {
    if (offset === 0 && value !== 0) output += String.fromCharCode(value);
    if (offset === 8) bank.update({ targetOffset: BigInt(8 * value) });
  },
};
system.add(
  map.mmio({ size: 12n, device: uart, valid: { min: 1, max: 4 }, impl: { min: 4, max: 4 } }),
  0x1_0000_0000n,
);

// Addresses are two 32-bit halves: the UART is at (1, 0).
const cpu = map.bus(system);
for (const number of [0, 1]) {
  cpu.store32(1, 8, number);
  for (let at = 0; at < 8; at++) cpu.store8(1, 0, cpu.load8(0, at));
}
cpu.store16(0, 0x8000_0000, cpu.load16(1, 6));
cpu.load32(0, 0x4000_0000);

console.log(`${output}version ${ram[1]}.${ram[0]}, stray load refused: ${cpu.takeStatus() === DECODE_ERROR}`);
