export const EXIT = { clean: 0, finding: 1, badInput: 2, couldNotRun: 3 } as const;

/** For commands that judge several cases. A finding in one outranks another that could not be judged. */
export function statusOfResults(results: readonly string[]): number {
  if (results.includes('diverge') || results.includes('unexpected')) return EXIT.finding;
  return results.includes('unjudged') ? EXIT.couldNotRun : EXIT.clean;
}
