import { DocumentError, type JsonPath } from './errors.js';
import { LIMITS } from './limits.js';
import { targetOf, type Region } from './region.js';
import { suggestion } from './suggest.js';

/** Finds a region by name, or throws an error at `path`. */
export type RegionFinder = (name: string, path: JsonPath) => Region;

/** Checks that names are unique and known, and that the regions form a shallow acyclic graph. */
export function validateGraph(regions: readonly Region[]): RegionFinder {
  const indexes = new Map<string, number>();
  regions.forEach(({ name }, index) => {
    const earlier = indexes.get(name);
    if (earlier !== undefined) {
      throw new DocumentError(
        ['regions', index, 'name'],
        `${JSON.stringify(name)} is already the name of regions[${earlier}]`,
      );
    }
    indexes.set(name, index);
  });
  const indexOf = (name: string, path: JsonPath): number => {
    const index = indexes.get(name);
    if (index !== undefined) return index;
    throw new DocumentError(
      path,
      `no region is named ${JSON.stringify(name)}${suggestion(name, indexes.keys())}`,
    );
  };

  const below: number[][] = regions.map(() => []);
  regions.forEach((region, index) => {
    const target = targetOf(region);
    if (target !== undefined) below[index]?.push(indexOf(target, ['regions', index, 'target']));
    if (region.parent === undefined) return;
    const path = ['regions', index, 'parent'];
    const parent = indexOf(region.parent, path);
    if (regions[parent]?.kind === 'alias')
      throw new DocumentError(path, `${JSON.stringify(region.parent)} is an alias, which cannot be a parent`);
    below[parent]?.push(index);
  });
  refuseCyclesAndDepth(regions, below);
  return (name, path) => regions[indexOf(name, path)] as Region;
}

function refuseCyclesAndDepth(regions: readonly Region[], below: readonly number[][]): void {
  const heights: (number | undefined)[] = [];
  const trail: number[] = [];
  const heightOf = (index: number): number => {
    if (trail.includes(index)) {
      const names = [...trail.slice(trail.indexOf(index)), index].map((i) =>
        JSON.stringify(regions[i]?.name),
      );
      throw new DocumentError(['regions', index], `is part of a cycle: ${names.join(' -> ')}`);
    }
    if (trail.length + (heights[index] ?? 1) > LIMITS.depth) {
      throw new DocumentError(
        ['regions', index],
        `nesting and aliases go deeper than the limit of ${LIMITS.depth} regions`,
      );
    }
    trail.push(index);
    heights[index] ??=
      1 + (below[index] ?? []).reduce((tallest, next) => Math.max(tallest, heightOf(next)), 0);
    trail.pop();
    return heights[index];
  };
  regions.forEach((_, index) => heightOf(index));
}
