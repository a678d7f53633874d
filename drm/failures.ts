// The DRM API's errors carry the numbers that @ohos.multimedia.drm documents, which are not the codec's.
import { DecantError, type ErrorCode, messageOf } from '../codec-core/errors.js';
import { DrmErrorCode } from './enums.js';

const ERRNO: Partial<Record<ErrorCode, number>> = {
  INVALID_VAL: 401,
  MAX_SYSTEM_NUM_REACHED: DrmErrorCode.MAX_SYSTEM_NUM_REACHED,
  MAX_SESSION_NUM_REACHED: DrmErrorCode.MAX_SESSION_NUM_REACHED,
  SERVICE_DIED: DrmErrorCode.SERVICE_FATAL_ERROR,
};

export function drmError(code: ErrorCode, message: string, cause?: unknown): DecantError {
  return new DecantError(code, message, { errno: ERRNO[code] ?? DrmErrorCode.ERROR_UNKNOWN, cause });
}

function toDrmError(thrown: unknown): DecantError {
  if (thrown instanceof DecantError) return drmError(thrown.code, thrown.message, thrown.cause);
  return drmError('UNKNOWN', `The key system failed: ${messageOf(thrown)}`, thrown);
}

/** Runs a plugin's code, so that whatever it throws comes out as an error of this API. */
export function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (thrown) {
    throw toDrmError(thrown);
  }
}

export async function guardedAsync<T>(action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (thrown) {
    throw toDrmError(thrown);
  }
}

/** Runs every step, even after one throws, and then throws the first failure. For cleaning up. */
export function runAll(steps: Iterable<() => void>): void {
  const failures: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (thrown) {
      failures.push(thrown);
    }
  }
  if (failures.length > 0) throw toDrmError(failures[0]);
}
