import { toJson } from '../../../scenario/serialize.js';

/** Caches by the arguments' JSON. A source tree has thousands of declarations, but few that differ. */
export function memoize<Given extends unknown[], Result>(
  compute: (...given: Given) => Result,
): (...given: Given) => Result {
  const cache = new Map<string, Result>();
  return (...given) => {
    const key = JSON.stringify(toJson(given));
    if (!cache.has(key)) cache.set(key, compute(...given));
    return cache.get(key) as Result;
  };
}
