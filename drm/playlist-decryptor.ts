import { toHex } from '../codec-core/bytes.js';
import { missingKey } from '../codec-core/decrypt-stage.js';
import type { Decryptor, EncryptedPacket } from '../codec-core/decryptor.js';
import { FetchingDecryptor } from './fetching-decryptor.js';

/** What a manifest knows of its keys. */
export interface PlaylistKeys {
  /** Whether the key with this ID is one that a playlist leads to. */
  isPlaylists(keyId: Uint8Array): boolean;
  fetchKey(keyId: Uint8Array): Promise<Uint8Array>;
  /** `pssh` boxes; empty if there are none. */
  initDataFor(keyId: Uint8Array): Uint8Array;
}

/** Decrypts with a playlist's own keys, and leaves all others to the caller's decryptor. */
export class PlaylistDecryptor implements Decryptor {
  readonly #keys: PlaylistKeys;
  readonly #own: Decryptor;
  readonly #callers: Decryptor | undefined;
  /** The one that was asked for a key last. */
  #asked: Decryptor | undefined;

  constructor(callers: Decryptor | undefined, keys: PlaylistKeys) {
    this.#keys = keys;
    this.#own = new FetchingDecryptor(async (keyId) => [{ keyId, key: await keys.fetchKey(keyId) }]);
    this.#callers = callers;
  }

  get expectsKey(): boolean {
    return this.#asked?.expectsKey ?? false;
  }

  get hasAllKeys(): boolean {
    return this.#asked ? (this.#asked.hasAllKeys ?? false) : true;
  }

  decrypt(packets: readonly EncryptedPacket[]): number {
    let doneCount = 0;
    while (doneCount < packets.length) {
      const { keyId } = packets[doneCount].cencInfo;
      const decryptor = this.#decryptorFor(keyId);
      if (!decryptor && doneCount === 0) throw missingKey(toHex(keyId), false);
      let end = doneCount + 1;
      while (end < packets.length && this.#decryptorFor(packets[end].cencInfo.keyId) === decryptor) end++;
      doneCount += decryptor?.decrypt(packets.slice(doneCount, end)) ?? 0;
      if (doneCount < end) break;
    }
    return doneCount;
  }

  requestKey(keyId: Uint8Array): void {
    const initData = this.#keys.initDataFor(keyId);
    this.#asked = this.#decryptorFor(keyId);
    this.#asked?.requestKey(keyId, initData.length > 0 ? initData : undefined);
  }

  onChange(listener: () => void): () => void {
    const stops = [this.#own, this.#callers].map((decryptor) => decryptor?.onChange(listener));
    return () => {
      for (const stop of stops) stop?.();
    };
  }

  #decryptorFor(keyId: Uint8Array): Decryptor | undefined {
    return this.#keys.isPlaylists(keyId) ? this.#own : this.#callers;
  }
}
