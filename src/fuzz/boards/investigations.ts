// Which of a board's signatures have been shrunk and confirmed, and which are worth that now.
import type { BroadcastChannel } from 'node:worker_threads';
import type { Excuse } from './checks/excuses.js';
import { hasHang, isEnd } from './checks/sighting.js';
import type { Confirmation } from './confirm.js';
import type { Name } from './naming.js';
import type { Shown } from './shrink.js';

/** What a script showed, before it is known to repeat. */
export interface Suspect extends Shown, Name {}

/** What a script showed, shrunk and confirmed. */
export interface Proof extends Confirmation, Name {
  minimal: boolean;
  excuse?: Excuse;
}

/** A worker has begun to look into a signature, or has ended: with a proof, or with none if it was noise. */
interface News {
  signature: string;
  isInHand: boolean;
  proof?: Proof;
}

/** After a false alarm, the signature must be seen so many times as often before it is looked into again. */
const BACK_OFF = { hang: 16, other: 2 };

export class Investigations {
  private readonly proofs = new Map<string, Proof>();
  private readonly unproven = new Map<string, { seen: number; due: number }>();
  private readonly inOtherHands = new Set<string>();

  /** Workers that share a channel leave a signature to the first that meets it. Shrinking a hang takes ten seconds. */
  constructor(private readonly workers?: BroadcastChannel) {
    if (workers) workers.onmessage = (message) => this.hear((message as { data: News }).data);
  }

  get hasProof(): boolean {
    return this.proofs.size > 0;
  }

  proofOf({ signature }: Suspect): Proof | undefined {
    return this.proofs.get(signature);
  }

  /** What has so far been noise is looked into ever more rarely, but never given up. */
  isDue({ signature, sighting }: Suspect): boolean {
    if (this.inOtherHands.has(signature)) return false;
    const { seen = 0, due = 0 } = this.unproven.get(signature) ?? {};
    const patience = hasHang(sighting) ? BACK_OFF.hang : BACK_OFF.other;
    this.unproven.set(signature, { seen: seen + 1, due: seen < due ? due : patience * (seen + 1) - 1 });
    return seen >= due;
  }

  /** Gives what `work` proves, or the earlier proof that this repeats. */
  async lookInto({ signature }: Suspect, work: () => Promise<Proof | undefined>): Promise<Proof | undefined> {
    this.workers?.postMessage({ signature, isInHand: true } satisfies News);
    const proof = await work();
    this.workers?.postMessage({ signature, isInHand: false, proof } satisfies News);
    return proof && this.keep(signature, proof);
  }

  private hear({ signature, isInHand, proof }: News): void {
    if (isInHand) this.inOtherHands.add(signature);
    else this.inOtherHands.delete(signature);
    if (proof) this.keep(signature, proof);
  }

  private keep(suspected: string, found: Proof): Proof {
    const proof = this.proofs.get(found.signature) ?? found;
    this.proofs.set(proof.signature, proof);
    // A difference may shrink to one at another register, and then the suspected one is still to be looked into.
    if (isEnd(proof.sighting) || proof.sighting.contradiction) this.proofs.set(suspected, proof);
    return proof;
  }
}
