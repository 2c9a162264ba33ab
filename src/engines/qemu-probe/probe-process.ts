import { probeCommand, type GuestCpu } from '../../qemu/probe/probe-command.js';
import { HarnessError } from '../../scenario/errors.js';
import { Conversation } from '../protocol/conversation.js';
import { decodeGreeting, type QemuFacts } from './decode-answer.js';

/** A sanitized build on a busy machine takes its time. */
const START_MS = 30_000;
const SILENCE_HINT =
  'The probe gets into QEMU by LD_PRELOAD, so QEMU must be linked dynamically, and a wrapper script must pass on its environment.';
const TRAP_HINT = "A build with --enable-cfi traps on the probe's callbacks; use one without.";

/** One life of a QEMU with the probe in it. After a failure it is over. */
export interface ProbeProcess {
  conversation: Conversation;
  facts: QemuFacts;
}

/** Throws a {@link HarnessError} with the cause unless the probe is in and calibrated. */
export async function startProbe(binary: string, cpu?: GuestCpu): Promise<ProbeProcess> {
  const conversation = new Conversation({ ...(await probeCommand(binary, cpu)), answersOn: 3 });
  let facts!: QemuFacts;
  const failure = await conversation.ask({
    timeoutMs: START_MS,
    onAnswer: (line) => (facts = decodeGreeting(line)),
  });
  if (!failure) return { conversation, facts };
  const isTrap = failure.signal === 'SIGILL' || failure.signal === 'SIGTRAP';
  const hint = failure.failure === 'hang' ? `\n${SILENCE_HINT}` : isTrap ? `\n${TRAP_HINT}` : '';
  throw new HarnessError(`${binary} did not start with the probe: it ${failure.detail}${hint}`);
}
