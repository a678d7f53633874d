import { toHex } from '../../codec-core/bytes.js';
import { DecantError } from '../../codec-core/errors.js';

/**
 * A cipher cannot tell a wrong key, so a key is judged by its first packets. Noise often passes for Opus, so far fewer
 * than all need fail.
 */
export const TRIAL_PACKETS = 64;
export const WRONG_KEY_FAULT_SHARE = 1 / 5;

export function wrongKey(keyId: Uint8Array, faultCount: number, packetCount: number): DecantError {
  const evidence = `${faultCount} of the first ${packetCount} packets do not decode`;
  return new DecantError('DRM_DECRYPT_FAILED', `The key for ${toHex(keyId)} is probably wrong: ${evidence}`);
}
