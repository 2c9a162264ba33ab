import {
  hasDevice,
  targetOf,
  type AcceptRule,
  type DeviceRegion,
  type IommuPage,
  type Region,
  type SizeRule,
} from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { Code, js, jsBytes } from './js-literals.js';

/** The variable that holds a region. */
export type VariableOf = (name: string) => string;

export const pagesLiteral = (pages: readonly IommuPage[]): string =>
  js(pages.map(({ offset, to, access }) => ({ offset, to, access })));

function ruleOf({ min, max, unaligned }: SizeRule): object {
  return { min: min || undefined, max: max || undefined, unaligned: unaligned || undefined };
}

function acceptsOf({ op, secure, requesterId, sizes }: AcceptRule): Code {
  const conditions = [
    op && `isWrite === ${op === 'write'}`,
    secure !== undefined && `(attrs.secure ?? false) === ${secure}`,
    requesterId !== undefined && `(attrs.requesterId ?? 0) === ${requesterId}`,
    sizes && `${js(sizes)}.includes(size)`,
  ];
  return new Code(
    `(offset, size, isWrite, { attrs }) => ${conditions.filter(Boolean).join(' && ') || 'true'}`,
  );
}

function deviceOptions(region: DeviceRegion): object {
  const { name, endianness, valid, impl, narrowWrite, fails, eventfds, coalesced, flushesCoalesced } = region;
  return {
    device: new Code(`device(${js(name)}${fails ? `, ${js(fails)}` : ''})`),
    endianness: endianness === 'virtio-legacy' ? 'guest' : endianness === 'virtio-1' ? 'little' : endianness,
    valid: { ...ruleOf(valid), accepts: valid.accepts && acceptsOf(valid.accepts) },
    impl: ruleOf(impl),
    narrowWrite: narrowWrite === 'merge' ? narrowWrite : undefined,
    eventfds: eventfds?.map((eventfd) => ({
      ...eventfd,
      signal: new Code(`(size) => calls.push([${js(name)}, "signal", ${js(eventfd.offset)}, size])`),
    })),
    coalesced,
    flushesCoalesced,
  };
}

function declarationLines(region: Region, variableOf: VariableOf): string[] {
  const own = variableOf(region.name);
  const target = targetOf(region);
  const options = {
    name: region.name,
    size: region.size,
    target: target === undefined ? undefined : new Code(variableOf(target)),
    ...(region.kind === 'alias' && { targetOffset: region.targetOffset, mask: region.mask }),
    ...(region.kind === 'ram' && { dirtyLog: region.dirtyLog }),
    ...(region.kind === 'iommu' && {
      pageSize: region.pageSize,
      translate: new Code(
        `(page, isWrite) => ${own}Pages.find(({ offset, access }) => offset === page && access !== (isWrite ? "read" : "write"))?.to`,
      ),
    }),
    ...(hasDevice(region) && deviceOptions(region)),
  };
  const isMemory = region.kind === 'ram' || region.kind === 'rom';
  const stored = isMemory ? region.init : region.kind === 'rom-device' ? region.contents : [];
  const state = js({
    enabled: region.enabled && undefined,
    readonly: region.readonly || undefined,
    romMode: region.kind === 'rom-device' && !region.romMode ? false : undefined,
  });
  return [
    ...(region.kind === 'iommu' ? [`let ${own}Pages = ${pagesLiteral(region.pages)};`] : []),
    `const ${own} = map.${region.kind === 'rom-device' ? 'romDevice' : region.kind}(${js(options)});`,
    ...(stored.length > 0 ? [`${own}.load(0n, ${jsBytes(stored)});`] : []),
    ...(state === '{}' ? [] : [`${own}.update(${state});`]),
  ];
}

/** Builds a scenario's map through `mmiofuzz/dispatch`. A target is made before whatever shows it. */
export function mapStatements({ regions, cpuEndian }: Scenario, variableOf: VariableOf): string[] {
  const byName = new Map(regions.map((region) => [region.name, region]));
  const ordered = new Set<Region>();
  const add = (region: Region): void => {
    const target = targetOf(region);
    if (target !== undefined) add(byName.get(target) as Region);
    ordered.add(region);
  };
  regions.forEach(add);
  return [
    `const map = new MemoryMap(${js({ cpuEndian })});`,
    ...[...ordered].flatMap((region) => declarationLines(region, variableOf)),
    ...regions.flatMap(({ name, parent, offset, priority }) =>
      parent === undefined
        ? []
        : [
            `${variableOf(parent)}.add(${variableOf(name)}, ${js(offset)}${priority ? `, ${priority}` : ''});`,
          ],
    ),
  ];
}
