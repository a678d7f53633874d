// What a key system's author implements, and what Decant gives them to work with.
// Decant checks every argument, keeps the limits, the statistics and the listeners, and makes no call after `destroy`.
import type { EncryptedPacket } from '../codec-core/decryptor.js';
import type { CertificateStatus, ContentProtectionLevel, MediaKeyType } from './enums.js';
import type {
  EventInfo,
  MediaKeyRequest,
  MediaKeySessionEvents,
  MediaKeyStatus,
  OptionsData,
  ProvisionRequest,
  StatisticKeyValue,
} from './records.js';

type Awaitable<T> = T | Promise<T>;

/** A key system, as `registerKeySystem` takes it. */
export interface KeySystemPlugin {
  /** The version of these interfaces that the plugin is written against. */
  readonly interfaceVersion: 1;
  /** What applications pass to `createMediaKeySystem`, such as `com.example.drm`. */
  readonly name: string;
  /** The system ID of its `pssh` boxes: 32 hex digits, dashes allowed. Stored licences are filed under it. */
  readonly uuid: string;
  /** The highest level that a session can have. */
  readonly maxProtectionLevel: ContentProtectionLevel;
  /** Whether it takes init data of this type, which comes in lower case and without parameters. */
  supportsMimeType(mimeType: string): boolean;
  /** Called when a system is created and none exists. Costly setup belongs here. */
  instantiate(): PluginFactory;
}

/** A plugin while it is in use: what its systems share. */
export interface PluginFactory {
  createSystem(host: PluginSystemHost): PluginSystem;
  /** Called once the last system is destroyed. */
  release?(): void;
}

/** What a `PluginSystem` may ask of Decant. */
export interface PluginSystemHost {
  /** This plugin's licences in the key store that the application chose. */
  readonly offlineLicenses: OfflineLicenses;
  emit(type: 'keySystemRequired', eventInfo: EventInfo): void;
}

/** The plugin's side of a `MediaKeySystem`. */
export interface PluginSystem {
  /** The configuration's first values; see `PreDefinedConfigName`. Decant supplies the two session counts. */
  readonly configuration: Readonly<Record<string, string | Uint8Array>>;
  /** Absent if the key system has no certificates. */
  readonly provisioning?: PluginProvisioning;
  /** Told of each value that the application sets. Throw to refuse it. */
  configure?(name: string, value: string | Uint8Array): void;
  /** Statistics beyond those that Decant keeps. */
  getStatistics?(): StatisticKeyValue[];
  /** `level` is at most `maxProtectionLevel`, and is `SW_CRYPTO` if the application named none. */
  createSession(level: ContentProtectionLevel, host: PluginSessionHost): PluginSession;
  /** Called after each of its sessions is destroyed. */
  destroy?(): void;
}

/** How a device gets its certificate. */
export interface PluginProvisioning {
  getCertificateStatus(): CertificateStatus;
  generateRequest(): Awaitable<ProvisionRequest>;
  processResponse(response: Uint8Array): Awaitable<void>;
}

/** What a `PluginSession` may ask of Decant. */
export interface PluginSessionHost {
  /** Tells the application. `keysChange` also makes waiting codecs try again, so emit it for every new key. */
  emit<Type extends keyof MediaKeySessionEvents>(type: Type, ...args: MediaKeySessionEvents[Type]): void;
}

/** The arguments of `generateMediaKeyRequest`. */
export interface PluginKeyRequest {
  /** One that `supportsMimeType` accepted. */
  readonly mimeType: string;
  readonly initData: Uint8Array;
  readonly mediaKeyType: MediaKeyType;
  readonly options: readonly OptionsData[];
}

/** The plugin's side of a `MediaKeySession`. */
export interface PluginSession {
  readonly decryptModule: DecryptModule;
  generateKeyRequest(request: PluginKeyRequest): Awaitable<MediaKeyRequest>;
  /** Returns the licence's media key ID, of 1 to 64 bytes, under which a persistent one is stored. */
  processKeyResponse(response: Uint8Array): Awaitable<Uint8Array>;
  checkKeyStatus(): MediaKeyStatus[];
  /** Forgets every key. Stored licences stay stored. */
  clearKeys(): void;
  /** Absent if the key system has no persistent licences. */
  readonly offline?: PluginOfflineSession;
  /** Absent means never. */
  requiresSecureDecoder?(mimeType: string): boolean;
  /** Forgets every key and stops every timer. */
  destroy(): void;
}

/** What a session does with stored licences. Decant has read `license` from the key store. */
export interface PluginOfflineSession {
  /** Loads the keys of a licence that is neither released nor expired. */
  restore(mediaKeyId: Uint8Array, license: OfflineLicense): Awaitable<void>;
  /** Stores the licence as released, and returns the message that tells the server so. May be repeated. */
  generateReleaseRequest(mediaKeyId: Uint8Array, license: OfflineLicense): Awaitable<Uint8Array<ArrayBuffer>>;
  /** Checks the server's answer about a released licence, and deletes the licence. */
  processReleaseResponse(mediaKeyId: Uint8Array, license: OfflineLicense, response: Uint8Array): Awaitable<void>;
  /** Forgets any keys that came from this licence. Called on every session when one is released or cleared. */
  unload(mediaKeyId: Uint8Array): void;
}

/** The only part of a plugin that a codec reaches. */
export interface DecryptModule {
  /**
   * Decrypts packets in place and in order, and returns how many it did: it stops, touching nothing more, at the first
   * whose key is missing or may not be used now. `decryptPackets` does this for keys held in memory.
   */
  decrypt(packets: readonly EncryptedPacket[]): number;
}

/** A persistent licence as it is stored. */
export interface OfflineLicense {
  /** The plugin's own bytes, 1 MiB at most. They are stored as they are, unencrypted. */
  readonly data: Uint8Array;
  /** Whether a release request was made for it. */
  readonly released: boolean;
  /** When it stops being usable, in milliseconds since 1970. */
  readonly expiresAtMs?: number;
}

/** One plugin's stored licences, by media key ID. */
export interface OfflineLicenses {
  /** Returns nothing if there is none, and throws if the entry is damaged. */
  get(mediaKeyId: Uint8Array): OfflineLicense | undefined;
  set(mediaKeyId: Uint8Array, license: OfflineLicense): void;
  delete(mediaKeyId: Uint8Array): void;
}
