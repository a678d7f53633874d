import { copyOf, sameBytes, toHex } from '../../codec-core/bytes.js';
import type { ContentKey } from './messages.js';

interface HeldKey extends ContentKey {
  /** The licence that gave it. */
  readonly source: string;
}

/** A session's keys. Those that it lets go of are overwritten. */
export class KeyRing {
  /** For each key ID, what each licence gave. The newest comes last, and is the one in use. */
  readonly #keysByHexId = new Map<string, HeldKey[]>();

  keyFor(keyId: Uint8Array): Uint8Array | undefined {
    return this.#keysByHexId.get(toHex(keyId))?.at(-1)?.key;
  }

  keyIds(): Uint8Array[] {
    return [...this.#keysByHexId.values()].map(([{ keyId }]) => copyOf(keyId));
  }

  /** Takes over the keys' memory. */
  add(keys: readonly ContentKey[], source: string): void {
    for (const { keyId, key } of keys) {
      const hexId = toHex(keyId);
      this.#keysByHexId.set(hexId, [...this.#without(hexId, source), { keyId, key, source }]);
    }
  }

  /** Withdraws one source or, without one, all. Returns whether any key that was in use went. */
  withdraw(source?: string): boolean {
    let hasChanged = false;
    for (const [hexId, held] of this.#keysByHexId) {
      const inUse = held[held.length - 1];
      const heir = source === undefined ? undefined : held.findLast((other) => other.source !== source);
      hasChanged ||= !heir || !sameBytes(heir.key, inUse.key);
      const rest = this.#without(hexId, source);
      if (heir) this.#keysByHexId.set(hexId, rest);
      else this.#keysByHexId.delete(hexId);
    }
    return hasChanged;
  }

  /** Overwrites the source's key for this ID, or without a source all, and returns the others. */
  #without(hexId: string, source: string | undefined): HeldKey[] {
    const held = this.#keysByHexId.get(hexId) ?? [];
    const goes = (key: HeldKey): boolean => source === undefined || key.source === source;
    for (const { key } of held.filter(goes)) key.fill(0);
    return held.filter((key) => !goes(key));
  }
}
