/** OpenHarmony's `OH_AVErrCode` number for each code. */
const ERRNO = {
  LIMIT_EXCEEDED: 1,
  OPERATE_NOT_PERMIT: 2,
  INVALID_VAL: 3,
  IO: 4,
  TIMEOUT: 5,
  UNKNOWN: 6,
  SERVICE_DIED: 7,
  INVALID_STATE: 8,
  UNSUPPORT: 9,
  INPUT_DATA_ERROR: 10,
  UNSUPPORTED_FORMAT: 11,
  DRM_DECRYPT_FAILED: 201,
  MAX_SYSTEM_NUM_REACHED: 24700103,
  MAX_SESSION_NUM_REACHED: 24700104,
} as const;

/** The stable name of a kind of failure. `docs/errors.md` says when each occurs. */
export type ErrorCode = keyof typeof ERRNO;

/** Optional facts about a failure. */
export interface ErrorDetails {
  readonly cause?: unknown;
  /** Replaces the code's usual number; the DRM API documents numbers of its own. */
  readonly errno?: number;
  /** The time of the packet at fault, in microseconds. */
  readonly pts?: number;
}

/** Every failure that Decant reports. */
export class DecantError extends Error {
  override readonly name = 'DecantError';
  readonly code: ErrorCode;
  /** OpenHarmony's number for this failure. */
  readonly errno: number;
  /** The time of the packet at fault, in microseconds, if there is one. */
  readonly pts: number | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.errno = details.errno ?? ERRNO[code];
    this.pts = details.pts;
  }
}

/** The data breaks its format's rules. */
export function damaged(message: string): DecantError {
  return new DecantError('INPUT_DATA_ERROR', message);
}

/** The data may be sound, but needs a codec or a feature that Decant lacks. */
export function unsupported(message: string): DecantError {
  return new DecantError('UNSUPPORT', message);
}

/** The caller passed something wrong. */
export function invalidValue(message: string): DecantError {
  return new DecantError('INVALID_VAL', message);
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** Lets a `DecantError` through, and wraps anything else under `code`. */
export function toDecantError(thrown: unknown, code: ErrorCode, context: string): DecantError {
  if (thrown instanceof DecantError) return thrown;
  return new DecantError(code, `${context}: ${messageOf(thrown)}`, { cause: thrown });
}

/** Makes text from a file safe to put in a message: printable ASCII only, and short. */
export function printable(text: string): string {
  return text.slice(0, 64).replace(/[^\x20-\x7e]/g, '?');
}

/** For an `import()`, which can fail for want of a file handle or of a network. */
export function lazyModule<Module>(loading: Promise<Module>): Promise<Module> {
  return loading.catch((thrown) => {
    throw toDecantError(thrown, 'IO', 'A part of Decant could not be loaded');
  });
}

/** Undefined if `read` finds the data damaged or not supported. One bad table or track must not stop the others. */
export function unlessMalformed<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DecantError) return undefined;
    throw error;
  }
}
