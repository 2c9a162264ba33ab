// Eight classes, so that a call site sees as many as in an emulator. examples/c/bench.c has the same eight.
import type { Access, Device } from '../dispatch/index.js';

const REGISTERS = 16;
const indexOf = (offset: number): number => (offset >>> 2) & (REGISTERS - 1);

export abstract class BenchDevice implements Device {
  readonly registers = new Int32Array(REGISTERS);
  state = 0;

  constructor(private readonly id: number) {
    this.reset();
  }

  reset(): void {
    this.state = this.id + 1;
    for (let i = 0; i < REGISTERS; i++)
      this.registers[i] = Math.imul(this.id * REGISTERS + i + 1, 0x9e3779b1);
  }

  abstract read(offset: number, size: number, access: Access): number;
  abstract write(offset: number, size: number, value: number): void;
}

class Plain extends BenchDevice {
  read(offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return this.registers[indexOf(offset)] as number;
  }
  write(offset: number, _size: number, value: number): void {
    this.registers[indexOf(offset)] = value;
  }
}

class Timer extends BenchDevice {
  read(_offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return (this.state = (this.state + 1) | 0);
  }
  write(_offset: number, _size: number, value: number): void {
    this.state = (this.state + value) | 0;
  }
}

class InterruptController extends BenchDevice {
  read(offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return (this.registers[indexOf(offset)] as number) & ~this.state;
  }
  write(offset: number, _size: number, value: number): void {
    this.registers[indexOf(offset)] = (this.registers[indexOf(offset)] as number) & ~value;
  }
}

class Uart extends BenchDevice {
  read(_offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return this.registers[(this.state = (this.state + 1) & (REGISTERS - 1))] as number;
  }
  write(_offset: number, _size: number, value: number): void {
    this.registers[(this.state = (this.state + 1) & (REGISTERS - 1))] = value;
  }
}

class Gpio extends BenchDevice {
  read(offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return (this.registers[indexOf(offset)] as number) ^ this.state;
  }
  write(_offset: number, _size: number, value: number): void {
    this.state ^= value;
  }
}

class Identity extends BenchDevice {
  read(offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return (this.state << 8) | offset;
  }
  write(offset: number, _size: number, value: number): void {
    this.registers[0] = value + offset;
  }
}

class Random extends BenchDevice {
  read(_offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    return (this.state = (Math.imul(this.state, 1664525) + 1013904223) | 0);
  }
  write(_offset: number, _size: number, value: number): void {
    this.state = (Math.imul(this.state, 31) + value) | 0;
  }
}

class Latch extends BenchDevice {
  read(offset: number, size: number, access: Access): number {
    if (size === 8) access.high = this.state;
    const latched = this.state;
    this.state = this.registers[indexOf(offset)] as number;
    return latched;
  }
  write(offset: number, _size: number, value: number): void {
    this.registers[indexOf(offset)] = this.state;
    this.state = value;
  }
}

export const DEVICE_CLASSES = [Plain, Timer, InterruptController, Uart, Gpio, Identity, Random, Latch];

export function benchDevice(id: number): BenchDevice {
  return new (DEVICE_CLASSES[id % DEVICE_CLASSES.length] as typeof Plain)(id);
}

/** For contenders that call devices themselves. */
export const access: Access = { high: 0, attrs: {}, fail: () => undefined };
