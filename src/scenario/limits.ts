const MIB = 1 << 20;

/** Bounds on a scenario, well above real use. docs/limits.md lists them. */
export const LIMITS = {
  regions: 100_000,
  /** Regions on one path from a root, through parents, aliases and IOMMUs alike. */
  depth: 500,
  steps: 1_000_000,
  bufferBytes: MIB,
  /** Summed over all steps. */
  accessedBytes: 32 * MIB,
  initBytes: 16 * MIB,
  /** Callbacks recorded in one outcome. */
  calls: 4_000_000,
} as const;
