import { FastMachine } from '../../engines/fast/fast-machine.js';
import { smaller } from '../../scenario/bytes.js';
import { unmetFeatures } from '../../scenario/features.js';
import { brokenLimits } from '../../scenario/profile-check.js';
import { wholeRule } from '../../scenario/profile.js';
import { hasDevice, UNSET_RULE, type Region, type SizeRule } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Arena } from '../arena.js';
import { Unfit, type Contender } from '../contender.js';
import { anyAccesses } from '../contenders/fast.js';
import { Hardware, patternOf } from '../hardware.js';
import { streamOf, type LoadOrStore, type Stream } from '../stream.js';
import type { Target } from './target.js';
import { encodeAccesses, type TimingAnswer } from './timing-job.js';

/** Each sample sends the map again, so larger memories are zeros past this. */
const MOST_INIT_BYTES = 256n << 10n;
/** A new bus is a new set of closures, which V8 needs time to settle on. */
const SAMPLE_FACTOR = 3;

/** One of our workloads, with the target's byte order, and its fixed declaration wherever the workload sets none. */
export function inTargetsTerms(scenario: Scenario, { limits }: Target): Scenario {
  const { cpuEndian = scenario.cpuEndian, declaration: fixed = {} } = limits;
  const rule = (own: SizeRule, given?: Partial<SizeRule>): SizeRule =>
    own === UNSET_RULE && given ? wholeRule(given) : own;
  const regions = scenario.regions.map((region): Region => {
    if (!hasDevice(region)) return region;
    const swapped = cpuEndian === 'big' ? 'little' : 'big';
    const isSwapped = region.endianness === (scenario.cpuEndian === 'big' ? 'little' : 'big');
    return {
      ...region,
      valid: rule(region.valid, fixed.valid),
      impl: rule(region.impl, fixed.impl),
      endianness: isSwapped ? swapped : (fixed.endianness ?? 'native'),
      narrowWrite: fixed.narrowWrite ?? region.narrowWrite,
      device: { ...region.device, order: fixed.order },
    };
  });
  return { ...scenario, cpuEndian, regions };
}

/** Our own devices answer in place of the scenario's, so what those are does not count. */
function mapToSend({ scenario }: Arena): Scenario {
  const regions = scenario.regions.map((region): Region => {
    if (hasDevice(region)) return { ...region, device: { type: 'memory', order: region.device.order } };
    if (region.kind !== 'ram' && region.kind !== 'rom') return region;
    const length = Number(smaller(region.size, MOST_INIT_BYTES));
    return { ...region, init: Array.from({ length }, (_, i) => patternOf(i)) };
  });
  return { cpuEndian: scenario.cpuEndian, root: scenario.root, regions, steps: [] };
}

/** The timed accesses, and then, if they reach only memory, a load of all that they stored. */
function checkedSteps({ steps }: Stream, reachesDevice: boolean): LoadOrStore[] {
  const stores = reachesDevice ? [] : steps.filter(({ op }) => op === 'write');
  return [...steps, ...stores.map(({ addr, size }): LoadOrStore => ({ op: 'read', addr, size }))];
}

export function targetContender(arena: Arena, target: Target, reachesDevice: boolean): Contender {
  const map = mapToSend(arena);
  const checked = { ...map, steps: checkedSteps(arena.stream, reachesDevice) };
  const [lacking] = unmetFeatures(checked, target.features);
  const [broken] = brokenLimits(checked, target.limits);
  const obstacle = broken
    ? `it is outside the profile's ${broken.split(':')[0]}`
    : lacking && `the target lacks the feature ${lacking}`;

  const stream = streamOf(checked);
  const hardware = new Hardware(map);
  const bus = new FastMachine(map, { devices: hardware.devices, memories: new Map() }).rootBus;
  const sum = anyAccesses(bus, stream);

  const timed = encodeAccesses(arena.stream);
  const run = (accesses: string, ms: number): Promise<TimingAnswer> =>
    obstacle ? Promise.reject(new Unfit(obstacle)) : target.time(map, { ms, accesses });
  return {
    name: 'target',
    time: async (ms) => (await run(timed, SAMPLE_FACTOR * ms)).ns,
    async checksum() {
      const answer = await run(encodeAccesses(stream), 0);
      return `${answer.sum} ${answer.hash}`;
    },
    expectedChecksum: `${sum} ${hardware.deviceHash()}`,
    mayDiffer: true,
  };
}
