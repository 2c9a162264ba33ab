// What counts as a repeat must not depend on which scenarios a worker or a shard happens to have seen. So each of them
// also screens the run's first scenarios, the primer, and a repeat is a symptom that showed there. The primer grows
// with the square root of the run, so that it costs little and rare symptoms come to be known too.
import { scenarioAt, type Draw } from '../scenarios/batches.js';
import { screen, type Screened } from '../pair/screen.js';
import { leadsOf, type Lead } from './lead.js';
import type { Arbiter } from './standing.js';

const GROWTH = 8;
const MAX_SCENARIOS = 4096;
const AT_ONCE = 32;
/** A divergence that repeats none of this many of its symptom is shrunk itself. */
const KEPT_LEADS = 16;

interface Earlier {
  /** The first few with the symptom. */
  leads: Lead[];
  /** The share of the primer's scenarios in which it showed. */
  share: number;
}

export class Primer {
  private readonly bySymptom = new Map<string, { leads: Lead[]; indexes: number[] }>();
  private next = 0;
  private end = MAX_SCENARIOS;

  constructor(
    private readonly arbiter: Arbiter,
    private readonly draw: Draw,
  ) {}

  /** A scenario of the primer that has been screened anyway need not be again. */
  offer({ hung, foretold }: Screened, index: number, leads: readonly Lead[]): void {
    if (index !== this.next || index >= this.end || foretold) return;
    this.next++;
    // Every worker would have to wait for every hang.
    if (hung) this.end = index;
    for (const lead of leads.filter(({ divergence }) => !divergence.crash)) {
      const seen = this.bySymptom.get(lead.symptom) ?? { leads: [], indexes: [] };
      this.bySymptom.set(lead.symptom, seen);
      if (seen.indexes.push(index) <= KEPT_LEADS) seen.leads.push(lead);
    }
  }

  async earlierLike({ index, symptom }: Lead): Promise<Earlier> {
    const { pair } = this.arbiter;
    const horizon = Math.min(index, Math.ceil(GROWTH * Math.sqrt(index)));
    while (this.next < Math.min(horizon, this.end) && !pair.deadline.isOverdue) {
      const first = this.next;
      const length = Math.min(horizon - first, this.end - first, AT_ONCE);
      const scenarios = Array.from({ length }, (_, i) => scenarioAt(this.draw, first + i));
      for (const [i, screened] of (await screen(pair, scenarios)).entries())
        this.offer(screened, first + i, await leadsOf(this.arbiter, screened, first + i));
    }
    const { leads = [], indexes = [] } = this.bySymptom.get(symptom) ?? {};
    const count = indexes.findLastIndex((seenAt) => seenAt < horizon) + 1;
    return { leads: leads.slice(0, count), share: count && count / Math.min(horizon, this.end) };
  }
}
