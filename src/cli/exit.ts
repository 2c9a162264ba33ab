export const EXIT = { clean: 0, finding: 1, badInput: 2, couldNotRun: 3 } as const;
