import { larger, plus, smaller } from '../../scenario/bytes.js';
import type { ChangingMap } from '../../scenario/changing-map.js';
import { InputError } from '../../scenario/errors.js';
import { Layout } from '../../scenario/profile-layout.js';
import type { Region } from '../../scenario/region.js';
import { lengthOf, type AccessStep, type Step } from '../../scenario/step.js';
import type { Prng } from './prng.js';
import { cutAtEdges, findSites, MAX_ACCESS_BYTES, Site } from './sites.js';
import type { Swarm } from './swarm.js';
import { alignDown } from './values.js';

const FAVOURED_SHARE = 0.6;

interface Sites {
  all: Site[];
  /** Those that can get a call. */
  devices: Site[];
  favoured: Site[];
}

/** Chooses where accesses go, following the map as steps change it. */
export class Aim {
  readonly random: Prng;
  /** The space that the next access is for, if not the root's. */
  space: string | undefined;
  private readonly ceiling: bigint;
  private readonly aligned: boolean;
  private readonly sitesBySpace = new Map<string, Sites>();
  /** Only where steps may not cross edges. */
  private layout: Layout | undefined;
  private rootSites: Sites;
  private site: Site;
  /** Sites that must each get an access before any is picked by chance. */
  private unvisited: Site[] = [];

  /** Most accesses go near the `favourites`, if there are any. */
  constructor(
    readonly swarm: Swarm,
    private readonly map: ChangingMap,
    private readonly root: string,
    private readonly favourites: readonly AccessStep[] = [],
  ) {
    const { random, features, bounds } = swarm;
    const { endMargin = 0, aligned = false } = bounds.limits;
    const { size } = map.regions.find(({ name }) => name === root) as Region;
    this.random = random;
    this.aligned = aligned;
    this.ceiling =
      features.has('tree') && !endMargin ? bounds.end : smaller(plus(size, -endMargin), bounds.end);
    this.rootSites = this.survey();
    this.site = this.rootSites.all[0] as Site;
  }

  get regions(): readonly Region[] {
    return this.map.regions;
  }

  sitesIn(space: string): Sites {
    let sites = this.sitesBySpace.get(space);
    if (!sites) {
      const found = findSites(this.regions, space, this.swarm.bounds, this.ceiling);
      const all = this.usable(found, space);
      if (all.length === 0) all.push(this.anyRoom(space));
      const favoured = this.usable(this.favouredAmong(found, space), space);
      const disabled = new Set(this.regions.filter(({ enabled }) => !enabled).map(({ name }) => name));
      const devices = all.filter(
        ({ device, length, path }) =>
          device && length >= device.valid.min && !path.some((name) => disabled.has(name)),
      );
      this.sitesBySpace.set(space, (sites = { all, devices, favoured }));
    }
    return sites;
  }

  follow(step: Step): void {
    if (!this.map.follow(step)) return;
    if (step.op !== 'remap' || (step.offset ?? step.size ?? step.targetOffset) !== undefined)
      this.rootSites = this.survey();
  }

  /** Whether an earlier access may be made again, now that the map has changed. */
  stillFits(step: AccessStep): boolean {
    const { layout, root } = this;
    return !layout || plus(step.addr, lengthOf(step)) <= layout.edgesAround(step.space ?? root, step.addr)[1];
  }

  /** Sends the next accesses to one site of each region, so that a single lost region shows. Returns how many. */
  visitEveryRegion(): number {
    const byRegion = new Map(
      this.random.shuffled(this.rootSites.all).map((site) => [site.path.at(-1), site]),
    );
    this.unvisited = [...byRegion.values()];
    return byRegion.size;
  }

  /** Until then the map must stay as it is. */
  get hasVisitedAll(): boolean {
    return this.unvisited.length === 0;
  }

  /** Picks a site for a long buffer in the root's space, mostly the start of the first region. Nothing if none has room. */
  nextSiteFor(length: number): Site | undefined {
    const { random } = this;
    const roomy = this.rootSites.all.filter(({ floor, ceiling }) => plus(floor, length) <= ceiling);
    if (roomy.length === 0) return undefined;
    return (this.site = random.chance(0.7) ? (roomy[0] as Site) : random.pick(roomy));
  }

  /** Picks the site that the methods below then work from. */
  nextSite(): Site {
    const { random, space } = this;
    if (space === undefined && this.unvisited.length > 0) return (this.site = this.unvisited.pop() as Site);
    const { all, devices, favoured } = space === undefined ? this.rootSites : this.sitesIn(space);
    if (favoured.length > 0 && random.chance(FAVOURED_SHARE)) return (this.site = random.pick(favoured));
    const toDevice = devices.length > 0 && random.chance(this.swarm.rates.device);
    return (this.site = random.pick(toDevice ? devices : all));
  }

  /** One of the regions that the last access went to or through. */
  regionJustUsed(): Region | undefined {
    const used = this.random.pick<string | undefined>(this.site.path);
    return this.regions.find(({ name }) => name === used);
  }

  /** The longest access that fits, if it is made of loads or stores of `unit` bytes. */
  room(unit = 1, site = this.site): number {
    return site.room(this.aligned ? unit : 1);
  }

  /** For a buffer that is longer than `room` counts. */
  hasRoomFor(length: number): boolean {
    return plus(this.site.floor, length) <= this.site.ceiling;
  }

  /** Mostly one that the device allows and has room for. */
  size(): number {
    const { random, site } = this;
    const { sizes } = this.swarm.bounds;
    let size = random.pick(sizes);
    if (!random.chance(this.swarm.rates.careless)) {
      while (size > site.length) size >>= 1;
      if (site.device) size = Math.max(site.device.valid.min, Math.min(size, site.device.valid.max || 8));
    }
    if (sizes.length === 4 && !site.tight) return size;
    return (
      sizes.findLast((allowed) => allowed <= size && allowed <= this.room(allowed)) ?? (sizes[0] as number)
    );
  }

  /** For `length` bytes that move in loads or stores of `unit` bytes. A buffer only likes to start at a multiple. */
  address(length: number, unit: number, isBuffer = false): bigint {
    const { random, site } = this;
    const { rates } = this.swarm;
    let at: number;
    if (random.chance(rates.edge)) {
      at = (random.chance(0.65) ? site.length : 0) - random.between(0, length);
    } else {
      at = random.below(Math.max(1, site.length - length + 1));
      const unaligned = random.chance(
        site.device?.valid.unaligned === false ? rates.careless : rates.unaligned,
      );
      if (!unaligned) at -= (site.phase + at) & (unit - 1);
      if (at < 0) at += unit;
    }
    if (!site.tight && !this.aligned && length <= MAX_ACCESS_BYTES) return site.at(at);
    return this.nearest(plus(site.addr, at), length, isBuffer ? 1 : unit);
  }

  /** The nearest address to which such an access can be sent. There must be `room` for it. */
  nearest(addr: bigint, length: number, unit: number): bigint {
    const { floor, ceiling } = this.site;
    const inside = addr < floor ? floor : plus(addr, length) > ceiling ? plus(ceiling, -length) : addr;
    if (!this.aligned) return inside;
    const below = alignDown(inside, BigInt(unit));
    return below < floor ? plus(below, unit) : below;
  }

  private survey(): Sites {
    this.sitesBySpace.clear();
    if (this.swarm.bounds.limits.straddle === false) this.layout = new Layout(this.regions);
    return this.sitesIn(this.root);
  }

  private usable(sites: Site[], space: string): Site[] {
    const { layout } = this;
    const smallest = this.swarm.bounds.sizes[0] as number;
    const parts = layout ? sites.flatMap((site) => cutAtEdges(site, layout, space)) : sites;
    return smallest === 1 ? parts : parts.filter((site) => this.room(smallest, site) >= smallest);
  }

  /** For a map whose regions are all too small for the smallest access. */
  private anyRoom(space: string): Site {
    const { layout, ceiling } = this;
    for (let addr = 0n; layout && addr < ceiling; addr = layout.edgesAround(space, addr)[1]) {
      const [site] = this.usable(
        [new Site(addr, smaller(addr + 16n, ceiling), 0n, undefined, 0n, ceiling)],
        space,
      );
      if (site) return site;
    }
    throw new InputError('the map has no room for any load or store that the limits allow');
  }

  private favouredAmong(sites: readonly Site[], space: string): Site[] {
    return this.favourites
      .filter((step) => (step.space ?? this.root) === space && step.addr < this.ceiling)
      .map((step) => {
        const home = sites.find(({ addr, end }) => addr <= step.addr && step.addr < end);
        const [from, to] = [larger(step.addr - 2n, 0n), smaller(step.addr + 10n, this.ceiling)];
        return new Site(from, to, home?.base ?? 0n, home?.device, 0n, this.ceiling);
      });
  }
}
