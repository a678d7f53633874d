import { DecryptStage, missingKey } from '../../codec-core/decrypt-stage.js';
import { checkCencInfo, decryptorOf, type EncryptedPacket, type KeySession } from '../../codec-core/decryptor.js';
import { DecantError, damaged, messageOf } from '../../codec-core/errors.js';
import type { Turn } from '../files/turn.js';

/** Decrypts for an extraction: it waits for a key that someone may yet supply, and else fails at once. */
export class KeyGate {
  private readonly stage: DecryptStage;
  private wake: (() => void) | undefined;
  private closed = false;

  constructor(
    session: KeySession | undefined,
    private readonly turn?: Turn,
  ) {
    this.stage = new DecryptStage(session === undefined ? undefined : decryptorOf(session), () => this.wake?.());
  }

  async decrypt(packets: readonly EncryptedPacket[]): Promise<void> {
    const { stage } = this;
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
      if (!stage.decryptor?.expectsKey) throw missingKey(stage.awaitedKeyId);
      await (this.turn?.idleUntil(changed) ?? changed);
    }
    throw new DecantError('INVALID_STATE', 'The extraction has ended');
  }

  close(): void {
    this.closed = true;
    this.stage.close();
    this.wake?.();
  }
}
