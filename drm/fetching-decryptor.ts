import { toHex } from '../codec-core/bytes.js';
import type { Decryptor, EncryptedPacket } from '../codec-core/decryptor.js';
import { decryptCheckedPackets } from './cenc/decrypt.js';
import type { ContentKey } from './clear-key/messages.js';

/** A live stream that rotates its keys brings new ones for ever. One that is dropped is fetched again. */
const MAX_FETCHED_KEYS = 65_536;

/** Gives the key with that ID, and perhaps others. What it throws is what decrypting then fails with. */
export type KeyFetcher = (keyId: Uint8Array) => Promise<readonly ContentKey[]>;

/** Fetches each key that it lacks when a packet needs it. Its maps and sets go by key IDs in hex. */
export class FetchingDecryptor implements Decryptor {
  /** Where fetching fails, `decrypt` says why. */
  readonly expectsKey = true;
  readonly #fetchKeys: KeyFetcher;
  readonly #knownKeys: ReadonlyMap<string, Uint8Array>;
  readonly #fetchedKeys = new Map<string, Uint8Array>();
  readonly #awaitedKeys = new Set<string>();
  readonly #failures = new Map<string, unknown>();
  readonly #listeners = new Set<() => void>();

  constructor(fetchKeys: KeyFetcher, knownKeys: ReadonlyMap<string, Uint8Array> = new Map()) {
    this.#fetchKeys = fetchKeys;
    this.#knownKeys = knownKeys;
  }

  decrypt(packets: readonly EncryptedPacket[]): number {
    const doneCount = decryptCheckedPackets(packets, (keyId) => this.#keyFor(toHex(keyId)));
    // Only when nothing was done: a throw would lose the count of what was.
    const failure = doneCount === 0 && packets.length > 0 && this.#failures.get(toHex(packets[0].cencInfo.keyId));
    if (failure) throw failure;
    return doneCount;
  }

  requestKey(keyId: Uint8Array): void {
    if (!this.#awaitedKeys.has(toHex(keyId))) void this.#fetchKey(keyId);
  }

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => {
      this.#listeners.delete(listener);
      this.#forgetFailuresIfUnheard();
    };
  }

  /** A failure is for those who waited for the key. Whoever comes later asks again. */
  #forgetFailuresIfUnheard(): void {
    if (this.#listeners.size === 0) this.#failures.clear();
  }

  #keyFor(hexId: string): Uint8Array | undefined {
    return this.#knownKeys.get(hexId) ?? this.#fetchedKeys.get(hexId);
  }

  async #fetchKey(keyId: Uint8Array): Promise<void> {
    const hexId = toHex(keyId);
    const fetchedKeys = this.#fetchedKeys;
    this.#awaitedKeys.add(hexId);
    this.#failures.delete(hexId);
    try {
      for (const given of await this.#fetchKeys(keyId)) {
        if (!fetchedKeys.has(toHex(given.keyId))) fetchedKeys.set(toHex(given.keyId), given.key);
      }
    } catch (error) {
      this.#failures.set(hexId, error);
    }
    for (const oldest of fetchedKeys.keys()) {
      if (fetchedKeys.size <= MAX_FETCHED_KEYS) break;
      fetchedKeys.delete(oldest);
    }
    this.#awaitedKeys.delete(hexId);
    for (const listener of [...this.#listeners]) listener();
    this.#forgetFailuresIfUnheard();
  }
}
