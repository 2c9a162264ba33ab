import { Unknown, type RegionUse } from '../declaration.js';
import type { Index } from './ops-array.js';
import type { Scope } from './scope.js';
import { argumentsAt } from './source.js';

const INIT_CALL =
  /\b(?:memory_region_init_(?:io|rom_device(?:_nomigrate)?)|(register_init_block)(?:8|32|64))\s*\(/g;
/** Which arguments are the ops and the size. */
const ARGUMENTS = { region: [2, 5], registerBlock: [5, 7] };

interface OpsUse extends RegionUse {
  variable: string;
  /** Absent where the call may be given any element. */
  index?: Index;
}

/** The regions that a file makes with ops that it names directly. */
export function readRegionUses(scope: Scope): OpsUse[] {
  const { source } = scope;
  return [...source.code.matchAll(INIT_CALL)].flatMap(({ 0: head, 1: isBlock, index: offset }): OpsUse[] => {
    const call = argumentsAt(source.code, offset + head.length - 1);
    const [opsText = '', sizeText] = ARGUMENTS[isBlock ? 'registerBlock' : 'region'].map(
      (i) => call?.items[i],
    );
    const [, variable, subscript] = /^&?\s*(\w+)\s*(?:\[([^]*)\])?$/.exec(opsText) ?? [];
    if (!call || variable === undefined || sizeText === undefined) return [];
    const line = source.lineAt(offset);
    const value =
      source.doubtWithin(source.code.slice(offset, call.end), line) ??
      (sizeText === 'UINT64_MAX' ? 1n << 64n : scope.valueOfText(sizeText, offset));
    const inRange = value instanceof Unknown || (value > 0n && value <= 1n << 64n);
    const size = inRange ? value : new Unknown(`the region starts with a size of ${value}`);
    const index = subscript === undefined ? undefined : scope.valueOfText(subscript, offset);
    return [{ variable, index: typeof index === 'bigint' ? index : undefined, size, line }];
  });
}
