import { DecantError } from 'decant-audio';
import { ContentProtectionLevel, decryptPackets, MediaKeyRequestType, MediaKeyType } from 'decant-audio/drm';
import { encode, fromHex, parse, toHex } from './protocol.mjs';

/** @typedef {import('./protocol.mjs').License} License */
/** @typedef {import('decant-audio/drm').PluginSession} PluginSession */

/** The longest delay that `setTimeout` honours. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/**
 * Holds one licence at a time.
 * @implements {PluginSession}
 */
export class VendorSession {
  /** @type {License | undefined} */
  #license;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #isDestroyed = false;

  /**
   * @param {import('./plugin.mjs').VendorSystem} system
   * @param {ContentProtectionLevel} level
   * @param {import('decant-audio/drm').PluginSessionHost} host
   */
  constructor(system, level, host) {
    this.system = system;
    this.level = level;
    this.host = host;
  }

  /** @type {PluginSession['decryptModule']} */
  decryptModule = {
    decrypt: (packets) =>
      decryptPackets(packets, (keyId) => {
        const key = this.#status === 'USABLE' ? this.#license?.keys[toHex(keyId)] : undefined;
        return key ? fromHex(key) : undefined;
      }),
  };

  /** @type {import('decant-audio/drm').PluginOfflineSession} */
  offline = {
    restore: (_mediaKeyId, { data }) => this.#use(parse(data)),
    generateReleaseRequest: (mediaKeyId) => {
      const request = encode({ licenseId: toHex(mediaKeyId) });
      this.system.host.offlineLicenses.set(mediaKeyId, { data: request, released: true });
      return request;
    },
    processReleaseResponse: (mediaKeyId, _license, response) => {
      if (parse(response).releasedId !== toHex(mediaKeyId)) {
        throw new DecantError('INPUT_DATA_ERROR', 'The server released another licence');
      }
      this.system.host.offlineLicenses.delete(mediaKeyId);
    },
    unload: (mediaKeyId) => {
      if (this.#license?.licenseId === toHex(mediaKeyId)) this.clearKeys();
    },
  };

  /** @type {PluginSession['generateKeyRequest']} */
  generateKeyRequest({ initData, mediaKeyType, options }) {
    const keyIds = toHex(initData).match(/.{32}/g) ?? [];
    const renewedId = keyIds.every((keyId) => this.#license?.keys[keyId]) ? this.#license?.licenseId : undefined;
    return {
      mediaKeyRequestType: renewedId
        ? MediaKeyRequestType.MEDIA_KEY_REQUEST_TYPE_RENEWAL
        : MediaKeyRequestType.MEDIA_KEY_REQUEST_TYPE_INITIAL,
      data: encode({
        certificate: this.system.requireCertificate(),
        keyIds,
        renewedId,
        persistent: mediaKeyType === MediaKeyType.MEDIA_KEY_TYPE_OFFLINE,
        account: options.find(({ name }) => name === 'account')?.value,
      }),
      defaultURL: this.system.urlOf('/license'),
    };
  }

  /** @param {Uint8Array} response */
  async processKeyResponse(response) {
    /** @type {License} */
    const license = parse(response);
    for (const [keyId, wrappedKey] of Object.entries(license.keys)) {
      license.keys[keyId] = await this.system.device.unwrap(wrappedKey);
    }
    if (this.#isDestroyed) throw new DecantError('INVALID_STATE', 'The session was destroyed');
    const { licenseId, persistent, expiresAtMs, notice } = license;
    const stored = { data: encode(license), released: false, expiresAtMs };
    if (persistent) this.system.host.offlineLicenses.set(fromHex(licenseId), stored);
    this.system.licenseCount++;
    this.#use(license);
    if (notice) this.#emit('vendorDefined', notice);
    return fromHex(licenseId);
  }

  checkKeyStatus() {
    return this.#keyIds.map((keyId) => ({ name: keyId, value: this.#status }));
  }

  requiresSecureDecoder() {
    return (this.#license?.minLevel ?? 0) >= ContentProtectionLevel.CONTENT_PROTECTION_LEVEL_ENHANCED_HW;
  }

  clearKeys() {
    clearTimeout(this.#timer);
    this.#license = undefined;
    this.#announceKeys();
  }

  destroy() {
    this.#isDestroyed = true;
    this.clearKeys();
  }

  get #keyIds() {
    return Object.keys(this.#license?.keys ?? {});
  }

  /** From the clock and not from the timer, which may be late. */
  get #status() {
    if (!this.#license || Date.now() >= this.#license.expiresAtMs) return 'EXPIRED';
    return this.level < this.#license.minLevel ? 'OUTPUT_NOT_ALLOWED' : 'USABLE';
  }

  /** @param {License} license */
  #use(license) {
    this.#license = license;
    this.#announceKeys();
    this.#emit('expirationUpdate', new Date(license.expiresAtMs).toISOString());
    this.#at(license.renewAtMs, () => {
      this.#emit('keyRequired', 'renewal');
      this.#at(license.expiresAtMs, () => {
        this.#emit('keyExpired', license.licenseId);
        this.#announceKeys();
      });
    });
  }

  /**
   * Replaces the timer. It does not keep Node alive.
   * @param {number} timeMs
   * @param {() => void} action
   */
  #at(timeMs, action) {
    clearTimeout(this.#timer);
    const delayMs = Math.max(0, Math.min(timeMs - Date.now(), MAX_DELAY_MS));
    this.#timer = setTimeout(() => (Date.now() < timeMs ? this.#at(timeMs, action) : action()), delayMs);
    this.#timer.unref?.();
  }

  /**
   * `info` is the key IDs, so an application can pass it back as init data.
   * @param {'keyRequired' | 'keyExpired' | 'vendorDefined' | 'expirationUpdate'} type
   * @param {string} extraInfo
   */
  #emit(type, extraInfo) {
    this.host.emit(type, { info: fromHex(this.#keyIds.join('')), extraInfo });
  }

  #announceKeys() {
    /** @type {import('decant-audio/drm').KeysInfo['value']} */
    const value = this.#status;
    const keysInfo = this.#keyIds.map((keyId) => ({ keyId: fromHex(keyId), value }));
    this.host.emit('keysChange', keysInfo, value === 'USABLE');
  }
}
