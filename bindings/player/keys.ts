import { toHex } from '../../codec-core/bytes.js';
import { DECRYPTOR, type KeySession } from '../../codec-core/decryptor.js';
import { DecantError } from '../../codec-core/errors.js';
import { decryptorFor } from '../extraction/key-gate.js';
import type { LoadOptions } from './options.js';

/** As in extraction, a key is wrong if a fifth of its first packets fail: noise often passes for Opus. */
const TRIAL_PACKETS = 64;
const WRONG_KEY_FAULTS = TRIAL_PACKETS / 5;

/** A codec waits for a missing key. That suits a session, but with `keys`, or with neither, none can come. */
export async function sessionFor({ keys, session }: LoadOptions): Promise<KeySession> {
  if (session !== undefined) return session;
  const decryptor = await decryptorFor({ keys });
  return {
    [DECRYPTOR]: {
      decrypt: (packets) => decryptor?.decrypt(packets) ?? 0,
      requestKey(keyId) {
        const problem = `The audio is encrypted, and the key for ${toHex(keyId)} is missing`;
        throw new DecantError('DRM_DECRYPT_FAILED', `${problem}; load it with the option keys or session`);
      },
      expectsKey: false,
      onChange: () => () => {},
    },
  };
}

/** Judges the key by the first encrypted packets of one pass, since a cipher cannot tell a wrong one. */
export class KeyTrial {
  private readonly keyIdsByPts = new Map<number, Uint8Array>();
  private faultCount = 0;

  notePacket(pts: number, keyId: Uint8Array): void {
    if (this.keyIdsByPts.size < TRIAL_PACKETS) this.keyIdsByPts.set(pts, keyId);
  }

  /** Throws once the key is to blame. */
  noteFault(pts: number): void {
    const keyId = this.keyIdsByPts.get(pts);
    if (!keyId || ++this.faultCount < WRONG_KEY_FAULTS) return;
    const evidence = `${this.faultCount} of the first packets do not decode`;
    throw new DecantError('DRM_DECRYPT_FAILED', `The key for ${toHex(keyId)} is probably wrong: ${evidence}`);
  }
}
