// The board's part of the fuzz loop: run a script, go on past what kills QEMU, and shrink and confirm what is new.
import { SCREENING_TIMEOUT_MS } from './boards.js';
import type { TestBench } from './checks/bench.js';
import { confirmContradiction } from './checks/excuses.js';
import type { Sighting } from './checks/sighting.js';
import { confirm } from './confirm.js';
import { Investigations, type Proof, type Suspect } from './investigations.js';
import { nameOf } from './naming.js';
import { afterDeath, PATIENCE } from './scripts/after-death.js';
import { isAccess, type Step } from './scripts/step.js';
import { shrink } from './shrink.js';

export interface Checked {
  /** A repeat is given as the very object that it repeats. */
  proofs: Proof[];
  /** How many accesses were answered on every side, and how many of those went to a device. */
  accesses: number;
  deviceAccesses: number;
  /** QEMU died or hung so often that the rest of the script was left. */
  cutShort: boolean;
}

const MAX_FALSE_ALARMS_A_SCRIPT = 4;
const SHORT_SCRIPT = 50;

/** Lower is tried first. A wide read tells noise best, and a byte that is lost says most of a contradiction. */
function plainnessOf({ at, contradiction }: Sighting, steps: readonly Step[]): number {
  const { site } = steps[at] as Step;
  if (!contradiction) return Number(site?.size !== site?.kind.width);
  const { expected, part, whole } = contradiction;
  return 100 * Number(expected === 0n) + 10 * part.size + Math.abs(whole.size - 4);
}

export class BoardChecker {
  /** A suspect was dropped for want of time. */
  gaveUp = false;

  /** Once `isSpent`, nothing more is shrunk, and only what is short is confirmed, unless there is no finding yet. */
  constructor(
    private readonly bench: TestBench,
    private readonly isSpent: () => boolean = () => false,
    private readonly investigations = new Investigations(),
  ) {}

  /** Of the signatures of one group and region that the script shows, only the first `quota` are looked into. */
  async check(script: readonly Step[], quota: number): Promise<Checked> {
    const checked: Checked = { proofs: [], accesses: 0, deviceAccesses: 0, cutShort: false };
    const suspects = new Map<string, Suspect>();
    let [steps, patience] = [[...script], PATIENCE];
    while (steps.length > 0 && patience > 0) {
      const trial = await this.bench.run(steps, { fork: true, timeoutMs: SCREENING_TIMEOUT_MS });
      for (const step of steps.slice(0, trial.stoppedAt)) {
        if (isAccess(step)) checked.accesses++;
        if (step.site) checked.deviceAccesses++;
      }
      this.note(suspects, steps, trial.sightings);
      if (trial.stoppedAt === undefined) steps = [];
      else
        [steps, patience] = afterDeath(
          steps,
          trial.stoppedAt,
          trial.end?.crash?.failure === 'hang',
          patience,
        );
    }
    return {
      ...checked,
      proofs: await this.proofsOf([...suspects.values()], quota),
      cutShort: steps.length > 0,
    };
  }

  private note(suspects: Map<string, Suspect>, steps: Step[], sightings: readonly Sighting[]): void {
    for (const sighting of sightings) {
      const name = nameOf(this.bench.check, steps, sighting);
      const known = suspects.get(name.signature);
      if (!known || plainnessOf(sighting, steps) < plainnessOf(known.sighting, known.steps))
        suspects.set(name.signature, { ...name, steps, sighting });
    }
  }

  /** In the order of their signatures, so that the early scripts of a run show the same few, which are shrunk only once. */
  private async proofsOf(suspects: Suspect[], quota: number): Promise<Proof[]> {
    const { investigations } = this;
    const proofs = new Set<Proof>();
    const counts = new Map<string, number>();
    let falseAlarms = 0;
    for (const suspect of suspects.sort(
      (a, b) => a.signature.length - b.signature.length || (a.signature < b.signature ? -1 : 1),
    )) {
      const { group, site } = suspect;
      const key = `${group.id} ${site?.region.name}`;
      const count = counts.get(key) ?? 0;
      if (count >= (this.isSpent() ? 1 : quota)) continue;
      let proof = investigations.proofOf(suspect);
      if (!proof && falseAlarms < MAX_FALSE_ALARMS_A_SCRIPT && investigations.isDue(suspect)) {
        proof = await investigations.lookInto(suspect, () => this.investigate(suspect));
        if (!proof) falseAlarms++;
      }
      if (!proof) continue;
      proofs.add(proof);
      counts.set(key, count + 1);
    }
    return [...proofs];
  }

  /** To confirm a whole script, a command at a time on several fresh processes, can take half a minute. */
  private isTooLateFor({ steps }: { steps: readonly Step[] }): boolean {
    const isTooLate = this.isSpent() && this.investigations.hasProof && steps.length > SHORT_SCRIPT;
    this.gaveUp ||= isTooLate;
    return isTooLate;
  }

  private async investigate(suspect: Suspect): Promise<Proof | undefined> {
    const { bench, isSpent } = this;
    if (this.isTooLateFor(suspect)) return undefined;
    const { contradiction } = suspect.sighting;
    if (contradiction) {
      const steps = contradiction.witness.map((at) => suspect.steps[at] as Step);
      const confirmed = await confirmContradiction(bench, steps, contradiction);
      const sighting = { ...suspect.sighting, at: steps.length - 1, contradiction: confirmed?.contradiction };
      return (
        confirmed && { ...suspect, steps, sighting, excuse: confirmed.excuse, minimal: true, flaky: false }
      );
    }
    const mayRoam = suspect.sighting.class === 'crash' || suspect.sighting.class === 'interrupt';
    for (const roaming of mayRoam ? [false, true] : [false]) {
      const shrunk = await shrink(bench, { ...suspect, roaming }, isSpent);
      if (this.isTooLateFor(shrunk?.best ?? suspect)) return undefined;
      const confirmed = shrunk && (await confirm(bench, shrunk.best));
      if (confirmed)
        return {
          ...confirmed,
          ...nameOf(bench.check, confirmed.steps, confirmed.sighting),
          minimal: shrunk.minimal,
        };
    }
    return undefined;
  }
}
