import { drmError } from '../failures.js';

/**
 * Where persistent licences are kept: named pieces of text, which hold keys. Names are at most 161 characters from
 * `0-9`, `a-f` and `-`. The calls are synchronous because those of `MediaKeySystem` that need them are.
 */
export interface KeyStore {
  /** The name of every entry. */
  list(): string[];
  /** Returns nothing if there is no such entry. */
  read(name: string): string | undefined;
  /** Adds or replaces an entry, whole or not at all. */
  write(name: string, text: string): void;
  /** Does nothing if there is no such entry. */
  remove(name: string): void;
}

export function isKeyStore(value: KeyStore): boolean {
  return [value.list, value.read, value.write, value.remove].every((method) => typeof method === 'function');
}

/** A key store of its own that lasts until the program ends. */
export function createMemoryKeyStore(): KeyStore {
  const entries = new Map<string, string>();
  return {
    list: () => [...entries.keys()],
    read: (name) => entries.get(name),
    write: (name, text) => void entries.set(name, text),
    remove: (name) => void entries.delete(name),
  };
}

/** Part of the stored format, so it never changes. */
const ITEM_PREFIX = 'decant-license:';

/** The part of the DOM's `Storage` that a key store uses. */
interface WebStorage {
  readonly length: number;
  key(index: number): string | null;
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

/** A key store in `localStorage`, or in another `Storage`. Any script of the page's origin can read it. */
export function createBrowserKeyStore(storage: WebStorage = defaultStorage()): KeyStore {
  return {
    list: () =>
      Array.from({ length: storage.length }, (_, index) => storage.key(index) ?? '')
        .filter((item) => item.startsWith(ITEM_PREFIX))
        .map((item) => item.slice(ITEM_PREFIX.length)),
    read: (name) => storage.getItem(ITEM_PREFIX + name) ?? undefined,
    write: (name, text) => storage.setItem(ITEM_PREFIX + name, text),
    remove: (name) => storage.removeItem(ITEM_PREFIX + name),
  };
}

function defaultStorage(): WebStorage {
  try {
    return localStorage;
  } catch (cause) {
    throw drmError('UNSUPPORT', 'localStorage is absent or blocked here; pass a Storage, or use another store', cause);
  }
}
