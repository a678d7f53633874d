import { toHex } from '../../codec-core/bytes.js';
import { messageOf } from '../../codec-core/errors.js';
import { check, checkBytes, checkMediaKeyId } from '../arguments.js';
import { fromHex } from '../encodings.js';
import { OfflineMediaKeyStatus } from '../enums.js';
import { drmError } from '../failures.js';
import type { OfflineLicense, OfflineLicenses } from '../plugin.js';
import { type EntryAddress, readEntry, writeEntry } from './entry-format.js';
import type { KeyStore } from './key-store.js';

const ENTRY_NAME = /^([0-9a-f]{32})-((?:[0-9a-f]{2}){1,64})$/;

const nameOf = ({ keySystem, mediaKeyId }: EntryAddress): string => `${keySystem}-${mediaKeyId}`;
const hasExpired = ({ expiresAtMs = Infinity }: OfflineLicense): boolean => Date.now() >= expiresAtMs;

/** One key system's licences in a key store. Nothing is cached, since other processes and tabs may share the store. */
export class StoredLicenses implements OfflineLicenses {
  readonly #keyStore: KeyStore;
  readonly #keySystem: string;

  constructor(keyStore: KeyStore, keySystemUuid: string) {
    this.#keyStore = keyStore;
    this.#keySystem = keySystemUuid;
  }

  ids(): Uint8Array[] {
    return [...this.#use('list its licences', (store) => store.list())].sort().flatMap((name) => {
      const [, keySystem, mediaKeyId] = ENTRY_NAME.exec(name) ?? [];
      return (keySystem === this.#keySystem && fromHex(mediaKeyId)) || [];
    });
  }

  get(mediaKeyId: Uint8Array): OfflineLicense | undefined {
    const address = this.#addressOf(mediaKeyId);
    const text = this.#read(address);
    return text === undefined ? undefined : readEntry(address, text);
  }

  set(mediaKeyId: Uint8Array, { data, released, expiresAtMs }: OfflineLicense): void {
    check(expiresAtMs === undefined || Number.isSafeInteger(expiresAtMs), 'expiresAtMs must be a whole number');
    const address = this.#addressOf(mediaKeyId);
    const license = { data: checkBytes(data, "The licence's data"), released: Boolean(released), expiresAtMs };
    this.#use('store the licence', (store) => store.write(nameOf(address), writeEntry(address, license)));
  }

  delete(mediaKeyId: Uint8Array): void {
    const address = this.#addressOf(mediaKeyId);
    this.#use('delete the licence', (store) => store.remove(nameOf(address)));
  }

  /** A store that cannot be read throws, because an application may well clear what is reported as unknown. */
  status(mediaKeyId: Uint8Array): OfflineMediaKeyStatus {
    const address = this.#addressOf(mediaKeyId);
    const text = this.#read(address) ?? '';
    try {
      const license = readEntry(address, text);
      return license.released || hasExpired(license)
        ? OfflineMediaKeyStatus.OFFLINE_MEDIA_KEY_STATUS_INACTIVE
        : OfflineMediaKeyStatus.OFFLINE_MEDIA_KEY_STATUS_USABLE;
    } catch {
      return OfflineMediaKeyStatus.OFFLINE_MEDIA_KEY_STATUS_UNKNOWN;
    }
  }

  require(mediaKeyId: Uint8Array): OfflineLicense {
    const license = this.get(mediaKeyId);
    check(license !== undefined, `The key store has no licence ${toHex(mediaKeyId)}`);
    return license;
  }

  requireUsable(mediaKeyId: Uint8Array): OfflineLicense {
    const license = this.require(mediaKeyId);
    if (!license.released && !hasExpired(license)) return license;
    const reason = license.released ? 'was released' : 'has expired';
    throw drmError('OPERATE_NOT_PERMIT', `The stored licence ${toHex(mediaKeyId)} ${reason}; request a new one`);
  }

  #addressOf(mediaKeyId: Uint8Array): EntryAddress {
    return { keySystem: this.#keySystem, mediaKeyId: toHex(checkMediaKeyId(mediaKeyId)) };
  }

  #read(address: EntryAddress): string | undefined {
    return this.#use('read the licence', (store) => store.read(nameOf(address))) ?? undefined;
  }

  #use<T>(purpose: string, action: (store: KeyStore) => T): T {
    try {
      return action(this.#keyStore);
    } catch (cause) {
      throw drmError('IO', `The key store could not ${purpose}: ${messageOf(cause)}`, cause);
    }
  }
}
