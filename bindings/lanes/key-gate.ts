import { toHex } from '../../codec-core/bytes.js';
import { DecryptStage } from '../../codec-core/decrypt-stage.js';
import { checkCencInfo, type Decryptor, decryptorOf, type EncryptedPacket } from '../../codec-core/decryptor.js';
import { DecantError, damaged, messageOf } from '../../codec-core/errors.js';
import type { DecodeOptions } from '../options.js';

export async function decryptorFor({ keys, session }: DecodeOptions): Promise<Decryptor | undefined> {
  if (session !== undefined) return decryptorOf(session);
  return keys === undefined ? undefined : (await import('../../drm/static-keys.js')).decryptorForKeys(keys);
}

function missingKey(keyId: string): DecantError {
  const advice = 'give it with --key, or with the option keys or session';
  return new DecantError(
    'DRM_DECRYPT_FAILED',
    `The audio is encrypted, and the key for ${keyId} is missing; ${advice}`,
  );
}

/** Decrypts for an extraction: it waits for a key that someone may yet supply, and else fails at once. */
export class KeyGate {
  private readonly stage: DecryptStage | undefined;
  private wake: (() => void) | undefined;
  private closed = false;

  constructor(private readonly decryptor: Decryptor | undefined) {
    this.stage = decryptor && new DecryptStage(decryptor, () => this.wake?.());
  }

  async decrypt(packets: readonly EncryptedPacket[]): Promise<void> {
    const { stage } = this;
    if (!stage) throw missingKey(toHex(packets[0].cencInfo.keyId));
    try {
      for (const { cencInfo, data } of packets) checkCencInfo(cencInfo, data.length);
    } catch (thrown) {
      throw damaged(`The file's encryption data are wrong: ${messageOf(thrown)}`);
    }
    for (let left = packets; !this.closed; ) {
      const changed = new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      left = left.slice(stage.decrypt(left));
      if (!stage.awaitedKeyId) return;
      if (!this.decryptor?.expectsKey) throw missingKey(stage.awaitedKeyId);
      await changed;
    }
    throw new DecantError('INVALID_STATE', 'The extraction has ended');
  }

  close(): void {
    this.closed = true;
    this.stage?.close();
    this.wake?.();
  }
}
