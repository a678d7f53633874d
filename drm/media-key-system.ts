import { check, checkBytes, checkLevel, checkMediaKeyId } from './arguments.js';
import { Configuration } from './configuration.js';
import {
  CertificateStatus,
  ContentProtectionLevel,
  type OfflineMediaKeyStatus,
  PreDefinedConfigName,
} from './enums.js';
import { Events } from './events.js';
import { drmError, guarded, guardedAsync, runAll } from './failures.js';
import { MediaKeySession, type SessionOwner } from './media-key-session.js';
import type { PluginProvisioning } from './plugin.js';
import type { EventInfo, MediaKeySystemEvents, ProvisionRequest, StatisticKeyValue } from './records.js';
import type { RegisteredPlugin } from './registered-plugin.js';
import { DecryptStatistics } from './statistics.js';
import type { KeyStore } from './store/key-store.js';
import { StoredLicenses } from './store/stored-licenses.js';

const MAX_SESSIONS = 64;

/** An instance of a key system: it holds the certificate and the stored licences, and makes sessions. */
export class MediaKeySystem {
  readonly #parts: SessionOwner;
  readonly #configuration: Configuration;
  readonly #events = new Events<MediaKeySystemEvents>(['keySystemRequired']);
  #isDestroyed = false;

  /** Applications call `createMediaKeySystem`. */
  constructor(plugin: RegisteredPlugin, keyStore: KeyStore) {
    const licenses = new StoredLicenses(keyStore, plugin.uuid);
    const sessions = new Set<MediaKeySession>();
    const pluginSystem = plugin.openSystem({
      offlineLicenses: licenses,
      emit: (type, eventInfo) => this.#events.emit(type, eventInfo),
    });
    this.#parts = { plugin, pluginSystem, licenses, sessions, statistics: new DecryptStatistics() };
    this.#configuration = new Configuration(
      pluginSystem,
      new Map([
        [PreDefinedConfigName.CONFIG_SESSION_MAX, () => String(MAX_SESSIONS)],
        [PreDefinedConfigName.CONFIG_SESSION_CURRENT, () => String(sessions.size)],
      ]),
    );
  }

  /** Sets a named string, whose meaning is the key system's. The two session counts are read-only. */
  setConfigurationString(name: string, value: string): void {
    this.#live();
    check(typeof value === 'string', 'The configuration value must be a string');
    this.#configuration.set(name, value);
  }

  /** Reads a string that was set, or one of `PreDefinedConfigName`. */
  getConfigurationString(name: string): string {
    this.#live();
    return this.#configuration.getString(name);
  }

  /** Sets a named byte array, whose meaning is the key system's. */
  setConfigurationByteArray(name: string, value: Uint8Array): void {
    this.#live();
    this.#configuration.set(name, checkBytes(value, 'The configuration value'));
  }

  /** Reads a byte array that was set, or `deviceUniqueId`. */
  getConfigurationByteArray(name: string): Uint8Array {
    this.#live();
    return this.#configuration.getBytes(name);
  }

  /**
   * `version`, `currentSessionNum`, `decryptNumber` (packets), `errorDecryptNumber` (attempts that failed or met a
   * missing key), `maxDecryptTimes` (the three slowest batches, in milliseconds), and the plugin's own.
   */
  getStatistics(): StatisticKeyValue[] {
    const { pluginSystem, sessions, statistics } = this.#live();
    return [
      { name: 'version', value: String(this.#configuration.find(PreDefinedConfigName.CONFIG_DEVICE_VERSION) ?? '') },
      { name: 'currentSessionNum', value: String(sessions.size) },
      ...statistics.report(),
      ...guarded(() => pluginSystem.getStatistics?.() ?? []),
    ];
  }

  /** The highest level that a session can have. */
  getMaxContentProtectionLevel(): ContentProtectionLevel {
    return this.#live().plugin.maxProtectionLevel;
  }

  /** `PROVISIONED` for a key system that needs no certificate, such as Clear Key. */
  getCertificateStatus(): CertificateStatus {
    const { provisioning } = this.#live().pluginSystem;
    return guarded(() => provisioning?.getCertificateStatus() ?? CertificateStatus.CERT_STATUS_PROVISIONED);
  }

  /** Makes the request for a device certificate. Fails if the key system needs none. */
  generateKeySystemRequest(): Promise<ProvisionRequest> {
    return guardedAsync(() => this.#provisioning().generateRequest());
  }

  /** Installs the certificate that the server sent. */
  processKeySystemResponse(response: Uint8Array): Promise<void> {
    return guardedAsync(() => {
      const certificate = checkBytes(response, 'response');
      return this.#provisioning().processResponse(certificate);
    });
  }

  /** Makes a session, by default of the level `SW_CRYPTO`. A system can have 64 at once. */
  createMediaKeySession(level?: ContentProtectionLevel): MediaKeySession {
    const { plugin, sessions } = this.#live();
    const sessionLevel = checkLevel(level);
    if (sessionLevel > plugin.maxProtectionLevel) {
      throw drmError('UNSUPPORT', `${plugin.name} does not offer ${ContentProtectionLevel[sessionLevel]}`);
    }
    if (sessions.size >= MAX_SESSIONS) {
      throw drmError('MAX_SESSION_NUM_REACHED', `A key system can have ${MAX_SESSIONS} sessions; destroy one first`);
    }
    return guarded(() => new MediaKeySession(this.#parts, sessionLevel));
  }

  /** The media key IDs of the stored licences, including released and damaged ones. */
  getOfflineMediaKeyIds(): Uint8Array[] {
    return this.#live().licenses.ids();
  }

  /** Whether a stored licence can be restored. */
  getOfflineMediaKeyStatus(mediaKeyId: Uint8Array): OfflineMediaKeyStatus {
    return this.#live().licenses.status(checkMediaKeyId(mediaKeyId));
  }

  /** Deletes a stored licence, if it exists, without telling the server. Every session stops using its keys. */
  clearOfflineMediaKeys(mediaKeyId: Uint8Array): void {
    const { licenses, plugin } = this.#live();
    const id = checkMediaKeyId(mediaKeyId);
    licenses.delete(id);
    plugin.unloadOfflineLicense(id);
  }

  /** Adds a listener. It is called after the call that caused the event has returned, and may call the system. */
  on(type: 'keySystemRequired', listener: (eventInfo: EventInfo) => void): void {
    this.#live();
    this.#events.on(type, listener);
  }

  /** Removes a listener or, without one, all of them. */
  off(type: 'keySystemRequired', listener?: (eventInfo: EventInfo) => void): void {
    this.#events.off(type, listener);
  }

  /** Destroys the system and its sessions. Stored licences stay. May be repeated; other calls then fail. */
  destroy(): void {
    if (this.#isDestroyed) return;
    this.#isDestroyed = true;
    this.#events.clear();
    const { plugin, pluginSystem, sessions } = this.#parts;
    runAll([...[...sessions].map((session) => () => session.destroy()), () => plugin.closeSystem(pluginSystem)]);
  }

  /** The same as `destroy`, for `using`. */
  [Symbol.dispose](): void {
    this.destroy();
  }

  #live(): SessionOwner {
    if (this.#isDestroyed) throw drmError('INVALID_STATE', 'The key system was destroyed');
    return this.#parts;
  }

  #provisioning(): PluginProvisioning {
    const { plugin, pluginSystem } = this.#live();
    if (!pluginSystem.provisioning) throw drmError('UNSUPPORT', `${plugin.name} needs no certificate`);
    return pluginSystem.provisioning;
  }
}
