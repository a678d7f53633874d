import { toHex } from '../../codec-core/bytes.js';
import { DECRYPTOR, type KeySession } from '../../codec-core/decryptor.js';
import { DecantError } from '../../codec-core/errors.js';
import { TRIAL_PACKETS, WRONG_KEY_FAULT_SHARE, wrongKey } from '../extraction/wrong-key.js';
import { decryptorFor } from '../lanes/key-gate.js';
import type { LoadOptions } from './options.js';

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
    if (!keyId || ++this.faultCount < TRIAL_PACKETS * WRONG_KEY_FAULT_SHARE) return;
    throw wrongKey(keyId, this.faultCount, this.keyIdsByPts.size);
  }
}
