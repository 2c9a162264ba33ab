/** Bad usage or input. The message is complete: it is shown with no stack trace, and the exit status is 2. */
export class InputError extends Error {}

/** The harness or an engine could not do the job: exit status 3. */
export class HarnessError extends Error {}

/** Well-formed input that is past one of the documented limits. */
export class LimitError extends InputError {}

export type JsonPath = readonly (string | number)[];

export function formatPath(path: JsonPath): string {
  const parts = path.map((key, i) => (typeof key === 'number' ? `[${key}]` : i === 0 ? key : `.${key}`));
  return parts.join('') || 'top level';
}

/** A fault at one place in a JSON document. */
export class DocumentError extends InputError {
  constructor(
    readonly path: JsonPath,
    readonly reason: string,
  ) {
    super(`${formatPath(path)}: ${reason}`);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Puts the place in front of an error that gives only the cause. */
export function atPlace<Result>(place: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${place}: ${error.message}`) : error;
  }
}
