import { toHex } from '../codec-core/bytes.js';
import { DECRYPTOR, type Decryptor, type KeySession } from '../codec-core/decryptor.js';
import { printable } from '../codec-core/errors.js';
import { checkBytes, checkMediaKeyId, checkMediaKeyType, checkMimeType, checkOptions } from './arguments.js';
import type { ContentProtectionLevel, MediaKeyType } from './enums.js';
import { Events, type Listener } from './events.js';
import { drmError, guarded, guardedAsync } from './failures.js';
import type { PluginOfflineSession, PluginSession, PluginSystem } from './plugin.js';
import type { MediaKeyRequest, MediaKeySessionEvents, MediaKeyStatus, OptionsData } from './records.js';
import type { RegisteredPlugin } from './registered-plugin.js';
import { SessionDecryptor } from './session-decryptor.js';
import type { DecryptStatistics } from './statistics.js';
import type { StoredLicenses } from './store/stored-licenses.js';

/** What a session needs from the system that made it. */
export interface SessionOwner {
  readonly plugin: RegisteredPlugin;
  readonly pluginSystem: PluginSystem;
  readonly licenses: StoredLicenses;
  readonly statistics: DecryptStatistics;
  /** The live ones. A session adds and removes itself. */
  readonly sessions: Set<MediaKeySession>;
}

const EVENT_TYPES = ['keyRequired', 'keyExpired', 'vendorDefined', 'expirationUpdate', 'keysChange'] as const;

/**
 * Holds the keys of some content. Pass it to `AudioCodec.setDecryptionConfig`, or to `decode` as `session`.
 * It never uses the network: the application carries requests and responses to and from its licence server.
 */
export class MediaKeySession implements KeySession {
  readonly #owner: SessionOwner;
  readonly #level: ContentProtectionLevel;
  readonly #events = new Events<MediaKeySessionEvents>(EVENT_TYPES);
  readonly #pluginSession: PluginSession;
  readonly #decryptor: SessionDecryptor;
  /** Not a count: a request that the application gave up and made again gets only one answer. */
  #awaitsResponse = false;
  #runningCallCount = 0;
  #isDestroyed = false;

  /** Applications call `MediaKeySystem.createMediaKeySession`. */
  constructor(owner: SessionOwner, level: ContentProtectionLevel) {
    this.#owner = owner;
    this.#level = level;
    this.#pluginSession = owner.pluginSystem.createSession(level, {
      emit: (type, ...args) => {
        this.#events.emit(type, ...args);
        // A plugin may emit while it is being created, before there is a decryptor.
        if (type === 'keysChange') this.#decryptor?.notify();
      },
    });
    this.#decryptor = new SessionDecryptor(this.#pluginSession.decryptModule, owner.statistics, {
      ask: (eventInfo) => this.#events.emit('keyRequired', eventInfo),
      isExchangeUnderWay: () => this.#isExchangeUnderWay,
    });
    owner.sessions.add(this);
    owner.plugin.sessions.add(this.#pluginSession);
  }

  get [DECRYPTOR](): Decryptor {
    return this.#decryptor;
  }

  /**
   * Makes the request for a licence. `mimeType` says what `initData` is: for Clear Key, `cenc` or `audio/mp4` for `pssh`
   * boxes, `webm` or `audio/webm` for the bytes of one key ID, and `keyids` for `{"kids":[…]}`.
   */
  generateMediaKeyRequest(
    mimeType: string,
    initData: Uint8Array,
    mediaKeyType: MediaKeyType,
    options: readonly OptionsData[] = [],
  ): Promise<MediaKeyRequest> {
    return this.#run(async (session) => {
      const request = {
        mimeType: checkMimeType(mimeType),
        initData: checkBytes(initData, 'initData'),
        mediaKeyType: checkMediaKeyType(mediaKeyType),
        options: checkOptions(options),
      };
      const { plugin } = this.#owner;
      if (!plugin.supportsMimeType(request.mimeType)) {
        throw drmError('UNSUPPORT', `${plugin.name} takes no init data of the type ${printable(request.mimeType)}`);
      }
      const keyRequest = await session.generateKeyRequest(request);
      this.#awaitsResponse = true;
      return keyRequest;
    });
  }

  /**
   * Takes the server's licence, whose keys are then in use, and returns its media key ID. A persistent licence is in
   * the key store, under that ID, by the time this resolves. A refused licence changes nothing.
   */
  processMediaKeyResponse(response: Uint8Array): Promise<Uint8Array> {
    return this.#run((session) => {
      this.#awaitsResponse = false;
      return session.processKeyResponse(checkBytes(response, 'response'));
    });
  }

  /** Describes the keys that the session holds. */
  checkMediaKeyStatus(): MediaKeyStatus[] {
    return guarded(() => this.#live().checkKeyStatus());
  }

  /** Forgets every key: nothing more is decrypted until another licence comes. Stored licences stay stored. */
  clearMediaKeys(): void {
    guarded(() => this.#live().clearKeys());
  }

  /** Loads the keys of a stored licence. Fails if it is missing, damaged, released or expired. */
  restoreOfflineMediaKeys(mediaKeyId: Uint8Array): Promise<void> {
    return this.#runOffline(mediaKeyId, (offline, id) => offline.restore(id, this.#owner.licenses.requireUsable(id)));
  }

  /**
   * Gives up a stored licence, whose keys every session stops using at once, and makes the message that tells the
   * server. It may be called again if that message was lost.
   */
  generateOfflineReleaseRequest(mediaKeyId: Uint8Array): Promise<Uint8Array<ArrayBuffer>> {
    return this.#runOffline(mediaKeyId, async (offline, id) => {
      const request = await offline.generateReleaseRequest(id, this.#owner.licenses.require(id));
      this.#owner.plugin.unloadOfflineLicense(id);
      return request;
    });
  }

  /** Takes the server's acknowledgement of a release, which deletes the stored licence. */
  processOfflineReleaseResponse(mediaKeyId: Uint8Array, response: Uint8Array): Promise<void> {
    return this.#runOffline(mediaKeyId, (offline, id) => {
      const acknowledgement = checkBytes(response, 'response');
      const license = this.#owner.licenses.require(id);
      if (license.released) return offline.processReleaseResponse(id, license, acknowledgement);
      throw drmError('INVALID_STATE', `Call generateOfflineReleaseRequest for the licence ${toHex(id)} first`);
    });
  }

  /** The level that the session was created with. */
  getContentProtectionLevel(): ContentProtectionLevel {
    this.#live();
    return this.#level;
  }

  /** Whether the licence demands a secure decoder for this type. Decant has none, so it cannot play such content. */
  requireSecureDecoderModule(mimeType: string): boolean {
    const type = checkMimeType(mimeType);
    return guarded(() => this.#live().requiresSecureDecoder?.(type) ?? false);
  }

  /** Adds a listener. It is called after the call that caused the event has returned, and may call the session. */
  on<Type extends keyof MediaKeySessionEvents>(type: Type, listener: Listener<MediaKeySessionEvents[Type]>): void {
    this.#live();
    this.#events.on(type, listener);
  }

  /** Removes a listener or, without one, all of that type. */
  off<Type extends keyof MediaKeySessionEvents>(type: Type, listener?: Listener<MediaKeySessionEvents[Type]>): void {
    this.#events.off(type, listener);
  }

  /** Forgets every key, and fails the packets that wait for one. May be repeated; other calls then fail. */
  destroy(): void {
    if (this.#isDestroyed) return;
    this.#isDestroyed = true;
    this.#events.clear();
    this.#decryptor.close();
    this.#owner.sessions.delete(this);
    this.#owner.plugin.sessions.delete(this.#pluginSession);
    guarded(() => this.#pluginSession.destroy());
  }

  /** The same as `destroy`, for `using`. */
  [Symbol.dispose](): void {
    this.destroy();
  }

  get #isExchangeUnderWay(): boolean {
    return this.#awaitsResponse || this.#runningCallCount > 0;
  }

  #live(): PluginSession {
    if (this.#isDestroyed) throw drmError('INVALID_STATE', 'The key session was destroyed');
    return this.#pluginSession;
  }

  async #run<T>(call: (session: PluginSession) => T | Promise<T>): Promise<T> {
    const session = this.#live();
    this.#runningCallCount++;
    try {
      return await guardedAsync(() => call(session));
    } finally {
      this.#runningCallCount--;
      this.#decryptor.notify();
    }
  }

  #runOffline<T>(
    mediaKeyId: Uint8Array,
    call: (offline: PluginOfflineSession, checkedId: Uint8Array) => T | Promise<T>,
  ): Promise<T> {
    return this.#run(({ offline }) => {
      const checkedId = checkMediaKeyId(mediaKeyId);
      if (!offline) throw drmError('UNSUPPORT', `${this.#owner.plugin.name} has no offline licences`);
      return call(offline, checkedId);
    });
  }
}
