import { hexToBytes } from '../../scenario/bytes.js';
import { stepOutcome, type Call, type Outcome, type StepOutcome } from '../../scenario/outcome.js';

type Fields = Record<string, unknown> | null | undefined;

const isWord = (text: unknown): text is string => typeof text === 'string' && /^0x[\da-f]{1,16}$/.test(text);
const isBytes = (text: unknown): text is string =>
  typeof text === 'string' && /^(?:[\da-f]{2}){0,256}$/.test(text);

function quickList<Item>(json: unknown, read: (item: Fields) => Item | undefined): Item[] | undefined {
  if (!Array.isArray(json)) return undefined;
  const items = (json as Fields[]).map(read);
  return items.includes(undefined) ? undefined : (items as Item[]);
}

function quickCall(json: Fields): Call | undefined {
  const { region, op, offset, size, value, attrs } = json ?? {};
  if (typeof region !== 'string' || (op !== 'read' && op !== 'write') || attrs !== undefined)
    return undefined;
  if ((size !== 1 && size !== 2 && size !== 4 && size !== 8) || !isWord(offset) || !isWord(value))
    return undefined;
  return { region, op, offset: BigInt(offset), size, value: BigInt(value), attrs: undefined };
}

function quickStep(json: Fields): StepOutcome | undefined {
  const { status, value, data, pages, calls } = json ?? {};
  if ((status !== 'ok' && status !== 'decode-error') || pages !== undefined) return undefined;
  if ((value !== undefined && !isWord(value)) || (data !== undefined && !isBytes(data))) return undefined;
  const result = {
    value: value === undefined ? undefined : BigInt(value),
    data: data === undefined ? undefined : hexToBytes(data),
  };
  const list = quickList(calls, quickCall);
  return list && stepOutcome(status, result, list);
}

/**
 * Reads the commonest spelling of an outcome several times faster than its schema does. For anything else it gives
 * nothing, and the schema decides.
 */
export function quickOutcome(json: unknown): Outcome | undefined {
  const steps = quickList((json as Fields)?.steps, quickStep);
  return steps && { steps };
}
