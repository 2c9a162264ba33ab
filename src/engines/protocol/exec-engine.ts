import { scenarioToJson } from '../../scenario/serialize.js';
import type { Engine } from '../engine.js';
import { ProtocolEngine } from './protocol-engine.js';

/** Any shell command that speaks the protocol on its standard input and output. */
export function execEngine(name: string, command: string, timeoutMs: number): Promise<Engine> {
  return ProtocolEngine.open(
    {
      name,
      command: '/bin/sh',
      args: ['-c', command],
      answersOn: 1,
      encode: scenarioToJson,
      silenceHint: 'It must write its greeting first, and flush its output after every line.',
    },
    timeoutMs,
  );
}
