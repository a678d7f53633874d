import { copyOf, toHex } from '../../codec-core/bytes.js';
import type { ContentKey } from './messages.js';

interface HeldKey extends ContentKey {
  /** The licences that gave this key. It stays until the last of them is withdrawn. */
  readonly sources: Set<string>;
}

/** A session's keys. Those that it lets go of are overwritten. */
export class KeyRing {
  readonly #keysByHexId = new Map<string, HeldKey>();

  keyFor(keyId: Uint8Array): Uint8Array | undefined {
    return this.#keysByHexId.get(toHex(keyId))?.key;
  }

  keyIds(): Uint8Array[] {
    return [...this.#keysByHexId.values()].map(({ keyId }) => copyOf(keyId));
  }

  /** Takes over the keys' memory. */
  add(keys: readonly ContentKey[], source: string): void {
    for (const { keyId, key } of keys) {
      const earlier = this.#keysByHexId.get(toHex(keyId));
      earlier?.key.fill(0);
      this.#keysByHexId.set(toHex(keyId), { keyId, key, sources: new Set(earlier?.sources).add(source) });
    }
  }

  /** Withdraws one source or, without one, all. Returns whether any key went. */
  withdraw(source?: string): boolean {
    const countBefore = this.#keysByHexId.size;
    for (const [hexId, { key, sources }] of this.#keysByHexId) {
      if (source === undefined) sources.clear();
      else sources.delete(source);
      if (sources.size > 0) continue;
      key.fill(0);
      this.#keysByHexId.delete(hexId);
    }
    return this.#keysByHexId.size < countBefore;
  }
}
