import { groupBy } from '../../../host/group-by.js';
import { isAccessSize, type Direction } from '../../../scenario/region.js';
import { DISPATCH_FIELDS, sizeRuleOf, Unknown, type DeclaredOps, type OpsFields } from '../declaration.js';
import type { RegionShape } from './access-trial.js';

/** Room for the widest access at every offset that is tried. */
const SMALL = 16n;
/** A guest's access takes another way to a region that fills a page. */
const PAGE = 0x1000n;

/** Why the fields settle no dispatch, if they do not. */
export function obstacleIn(fields: OpsFields): string | undefined {
  const unknown = DISPATCH_FIELDS.filter((name) => fields[name] instanceof Unknown);
  const parts = [...groupBy(unknown, (name) => (fields[name] as Unknown).reason)].map(([reason, names]) =>
    names.length === DISPATCH_FIELDS.length ? reason : `${names.join(', ')}: ${reason}`,
  );
  for (const name of DISPATCH_FIELDS) {
    const size = fields[name];
    if (typeof size === 'number' && size !== 0 && !isAccessSize(size))
      parts.push(`${name} is ${size}, and the engines take only 1, 2, 4 and 8`);
  }
  return parts.join('; ') || undefined;
}

function directionsOf(fields: OpsFields): Direction[] {
  const all: Direction[] = ['read', 'write'];
  const served = all.filter((op) => fields[op] !== false || fields[`${op}_with_attrs`] !== false);
  return served.length > 0 ? served : all;
}

export const hasEmptyRange = ({ valid, impl }: RegionShape): boolean =>
  [valid, impl].some(({ min, max }) => max !== 0 && min > max);

/** Away from its end, a region behaves as one of this size. */
export const innerSize = (size: bigint): bigint => (size >= PAGE ? PAGE : size > SMALL ? SMALL : size);

/** The declaration as a region of each size that its start may behave as, the largest first. It must have no obstacle. */
export function shapesOf({ fields, regions, place }: DeclaredOps): [RegionShape, ...RegionShape[]] {
  const sizes = (regions.length > 0 ? regions : [{ size: undefined }]).flatMap(({ size }) =>
    typeof size === 'bigint' ? [innerSize(size)] : [PAGE, SMALL],
  );
  return [...new Set(sizes)]
    .sort((a, b) => Number(b - a))
    .map((size) => ({
      valid: sizeRuleOf(fields, 'valid'),
      impl: sizeRuleOf(fields, 'impl'),
      endianness: fields.endianness instanceof Unknown ? 'native' : fields.endianness,
      size,
      directions: directionsOf(fields),
      ports: 'space' in place && place.space === 'io',
    })) as [RegionShape, ...RegionShape[]];
}
