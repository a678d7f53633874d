import { toHex } from './bytes.js';
import type { Decryptor, EncryptedPacket } from './decryptor.js';
import { DecantError, toDecantError } from './errors.js';

export function missingKey(keyId: string, hasSession = true): DecantError {
  const problem = `The audio is encrypted, and the key for ${keyId} is missing${hasSession ? '' : ', as there is no session'}`;
  const advice = "give it with --key, with the option keys or session, or through a codec's setDecryptionConfig";
  return new DecantError('DRM_DECRYPT_FAILED', `${problem}; ${advice}`);
}

/** Stands between a queue of packets and a decryptor, and asks once for each key that the queue waits for. */
export class DecryptStage {
  /** The key that the queue waits for, in hex. */
  awaitedKeyId: string | undefined;
  private stopListening: (() => void) | undefined;

  /** `onChange` is called when another try is worth while. */
  constructor(
    readonly decryptor: Decryptor | undefined,
    private readonly onChange: () => void,
  ) {}

  /** Decrypts in place up to the first packet without a key, and returns how many it did. */
  decrypt(packets: readonly EncryptedPacket[]): number {
    if (packets.length === 0) return 0;
    if (!this.decryptor) throw missingKey(toHex(packets[0].cencInfo.keyId), false);
    try {
      const doneCount = this.decryptor.decrypt(packets);
      if (doneCount > 0) this.awaitedKeyId = undefined;
      // A session outlives its codecs, and should hold on to none but those that wait for it.
      if (doneCount === packets.length) this.close();
      else this.request(this.decryptor, packets[doneCount].cencInfo.keyId);
      return doneCount;
    } catch (thrown) {
      this.awaitedKeyId = undefined;
      this.close();
      throw toDecantError(thrown, 'DRM_DECRYPT_FAILED', 'Decryption failed');
    }
  }

  close(): void {
    this.stopListening?.();
    this.stopListening = undefined;
  }

  private request(decryptor: Decryptor, keyIdBytes: Uint8Array): void {
    const keyId = toHex(keyIdBytes);
    this.stopListening ??= decryptor.onChange(this.onChange);
    if (this.awaitedKeyId === keyId) return;
    this.awaitedKeyId = keyId;
    decryptor.requestKey(keyIdBytes);
  }
}
