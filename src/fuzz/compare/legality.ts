import { largestOf, misalignment, smallestOf } from '../../../oracles/reference/reference-rules.js';
import { plus } from '../../scenario/bytes.js';
import type { Call } from '../../scenario/outcome.js';
import { isAccessSize, hasDevice, type DeviceRegion } from '../../scenario/region.js';
import type { StepTrace } from './trace.js';

export type CallFault = 'no such device' | 'size outside impl' | 'unaligned' | 'past the end';

/** Why a call is not one that the region's callbacks can take, if it is not. */
export function callFault(
  call: Pick<Call, 'offset' | 'size'>,
  region: Pick<DeviceRegion, 'impl' | 'size'>,
): CallFault | undefined {
  const { impl } = region;
  const { offset, size } = call;
  if (!isAccessSize(size) || size < smallestOf(impl) || size > largestOf(impl)) return 'size outside impl';
  if (!impl.unaligned && misalignment(offset, size) !== 0) return 'unaligned';
  const end = plus(offset, size);
  if (end <= region.size) return undefined;
  const grain = BigInt(smallestOf(impl));
  return end > ((region.size + grain - 1n) / grain) * grain ? 'past the end' : undefined;
}

/** The same for a call that an engine reports for a step. */
export function faultInStep(call: Call, trace: StepTrace): CallFault | undefined {
  const region = trace.region(call.region);
  if (!region || !hasDevice(region)) return 'no such device';
  return call.op === 'signal' ? undefined : callFault(call, region);
}
