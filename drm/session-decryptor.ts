import { copyOf, toHex } from '../codec-core/bytes.js';
import type { Decryptor, EncryptedPacket } from '../codec-core/decryptor.js';
import { DecantError, messageOf } from '../codec-core/errors.js';
import type { DecryptModule } from './plugin.js';
import type { EventInfo } from './records.js';
import type { DecryptStatistics } from './statistics.js';

interface Application {
  /** Emits `keyRequired`, and returns whether anybody listened. */
  ask(eventInfo: EventInfo): boolean;
  isExchangeUnderWay(): boolean;
}

/** What a codec sees of a `MediaKeySession`. */
export class SessionDecryptor implements Decryptor {
  #module: DecryptModule | undefined;
  readonly #statistics: DecryptStatistics;
  readonly #application: Application;
  #wasHeard = false;
  readonly #listeners = new Set<() => void>();

  constructor(module: DecryptModule, statistics: DecryptStatistics, application: Application) {
    this.#module = module;
    this.#statistics = statistics;
    this.#application = application;
  }

  get expectsKey(): boolean {
    return this.#module !== undefined && (this.#wasHeard || this.#application.isExchangeUnderWay());
  }

  decrypt(packets: readonly EncryptedPacket[]): number {
    if (!this.#module) throw new DecantError('DRM_DECRYPT_FAILED', 'The key session was destroyed');
    const startMs = performance.now();
    try {
      const doneCount = this.#module.decrypt(packets);
      if (!Number.isInteger(doneCount) || doneCount < 0 || doneCount > packets.length) {
        throw new Error('its decrypt module did not return a number of packets');
      }
      this.#statistics.countDecrypted(doneCount, performance.now() - startMs);
      if (doneCount < packets.length) this.#statistics.countFailure();
      return doneCount;
    } catch (cause) {
      this.#statistics.countFailure();
      throw new DecantError('DRM_DECRYPT_FAILED', `The key system could not decrypt: ${messageOf(cause)}`, { cause });
    }
  }

  requestKey(keyId: Uint8Array, initData?: Uint8Array): void {
    const eventInfo = { info: copyOf(keyId), extraInfo: toHex(keyId), ...(initData && { initData }) };
    if (this.#module) this.#wasHeard = this.#application.ask(eventInfo);
  }

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Makes waiting codecs try again, once the plugin's code that is running now has returned. */
  notify(): void {
    for (const listener of this.#listeners) queueMicrotask(() => this.#listeners.has(listener) && listener());
  }

  close(): void {
    this.#module = undefined;
    this.notify();
  }
}
