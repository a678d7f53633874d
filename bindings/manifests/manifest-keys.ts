// The keys of a manifest: those that its playlists lead to, and those that the caller has or can get.
import { concatBytes, sameBytes, toHex, viewOf } from '../../codec-core/bytes.js';
import { DECRYPTOR, decryptorOf, type KeySession } from '../../codec-core/decryptor.js';
import { DecantError, lazyModule, messageOf } from '../../codec-core/errors.js';
import { dataOf } from '../../containers/manifests/fetcher.js';
import type { InitData } from '../../containers/manifests/init-data.js';
import type { SegmentKey } from '../../containers/manifests/manifest.js';
import { keyOfDrmSystem, type SegmentStore } from '../../containers/manifests/segment-store.js';
import type { StretchOptions } from '../../containers/manifests/stretch.js';
import { fromHex128 } from '../../drm/encodings.js';
import { type DecodeOptions, sessionOf } from '../options.js';

/** HLS has no key IDs, so a playlist's keys get this and a number. An ID that came from a key would give it away. */
const MADE_ID_PREFIX = new TextEncoder().encode('playlist key');
/** A live stream that rotates its keys brings new ones for ever. */
const MAX_KEPT_KEYS = 4096;

export interface KeyOptions extends Pick<DecodeOptions, 'keys' | 'session' | 'fetch'> {
  readonly licenseUrl: URL | undefined;
}

const isMadeId = (keyId: Uint8Array): boolean => MADE_ID_PREFIX.every((byte, index) => keyId[index] === byte);

/** Whether a key of Common Encryption is the caller's to give. */
function callerTest({ keys, session, licenseUrl }: Partial<KeyOptions>): (keyId: Uint8Array) => boolean {
  const heldIds = new Set(Object.keys(keys ?? {}).map((text) => toHex(fromHex128(text) ?? MADE_ID_PREFIX)));
  const mayGetAny = session !== undefined || licenseUrl !== undefined;
  return (keyId) => heldIds.has(toHex(keyId)) || (mayGetAny && keyId.some((byte) => byte !== 0));
}

export class ManifestKeys {
  readonly #idsByName = new Map<string, Uint8Array>();
  /** By the ID that was made for each, in hex. */
  readonly #keys = new Map<string, SegmentKey>();
  #madeCount = 0;

  private constructor(
    private readonly session: KeySession | undefined,
    private readonly isCallers: (keyId: Uint8Array) => boolean,
    private readonly store: SegmentStore,
    private readonly initData: InitData,
    private readonly signal: AbortSignal,
  ) {}

  static async create(
    options: KeyOptions,
    store: SegmentStore,
    initData: InitData,
    signal: AbortSignal,
  ): Promise<ManifestKeys> {
    const { licenseUrl, keys = {}, fetch } = options;
    const session = licenseUrl
      ? (await lazyModule(import('../../drm/license-client.js'))).sessionForLicenseUrl(licenseUrl, keys, signal, fetch)
      : await sessionOf(options);
    if (session !== undefined) decryptorOf(session);
    return new ManifestKeys(session, callerTest(options), store, initData, signal);
  }

  /** For a read with these options. */
  namerFor(options: DecodeOptions): StretchOptions['keyIdOf'] {
    const isReaders = callerTest(options);
    return (key, ownId) => {
      const keyId = ownId ?? key.keyId;
      if (!keyId) return this.#idOf(key);
      // For a key that it is not to publish, Shaka Packager puts the ID where the key would be.
      const hasNoKey = key.url === undefined || sameBytes(dataOf(key.url) ?? MADE_ID_PREFIX, keyId);
      return hasNoKey || this.isCallers(keyId) || isReaders(keyId) ? keyId : this.#idOf(key);
    };
  }

  /** A read's own keys or session replace those that the manifest was opened with. */
  async sessionFor(given: KeySession | undefined): Promise<KeySession> {
    const session = given ?? this.session;
    const { PlaylistDecryptor } = await lazyModule(import('../../drm/playlist-decryptor.js'));
    const decryptor = new PlaylistDecryptor(session === undefined ? undefined : decryptorOf(session), {
      isPlaylists: isMadeId,
      fetchKey: (keyId) => this.#fetchKey(keyId),
      initDataFor: (keyId) => concatBytes(this.initData.boxesFor(keyId)),
    });
    return { [DECRYPTOR]: decryptor };
  }

  #idOf(key: SegmentKey): Uint8Array {
    const name = key.url ?? key.format;
    const known = this.#idsByName.get(name);
    if (known) return known;
    const keyId = concatBytes([MADE_ID_PREFIX, new Uint8Array(4)]);
    viewOf(keyId).setUint32(MADE_ID_PREFIX.length, ++this.#madeCount);
    this.#idsByName.set(name, keyId);
    this.#keys.set(toHex(keyId), key);
    for (const [oldName, oldId] of this.#idsByName) {
      if (this.#idsByName.size <= MAX_KEPT_KEYS) break;
      this.#idsByName.delete(oldName);
      this.#keys.delete(toHex(oldId));
    }
    return keyId;
  }

  async #fetchKey(keyId: Uint8Array): Promise<Uint8Array> {
    const key = this.#keys.get(toHex(keyId));
    if (!key) throw new DecantError('DRM_DECRYPT_FAILED', 'The playlist no longer has a key that the audio needs');
    if (key.url === undefined) throw keyOfDrmSystem(key);
    return this.store.key(key.url, this.signal).catch((thrown: unknown) => {
      if (thrown instanceof DecantError && thrown.code !== 'IO') throw thrown;
      throw new DecantError('DRM_DECRYPT_FAILED', `A key of the playlist could not be had. ${messageOf(thrown)}`);
    });
  }
}
