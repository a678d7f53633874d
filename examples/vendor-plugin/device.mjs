import { DecantError } from 'decant-audio';
import { CertificateStatus } from 'decant-audio/drm';
import { fromHex, KEY_WRAPPING, parse, toHex } from './protocol.mjs';

/** The device's key pair and certificate, which all systems of the plugin share. A real plugin would store them. */
export class Device {
  /** @type {Promise<CryptoKeyPair> | undefined} */
  #keyPair;
  /** @type {import('./protocol.mjs').Certificate | undefined} */
  certificate;
  #wasSentBadCertificate = false;

  get status() {
    if (this.certificate) {
      const isCurrent = Date.now() < this.certificate.expiresAtMs;
      return isCurrent ? CertificateStatus.CERT_STATUS_PROVISIONED : CertificateStatus.CERT_STATUS_EXPIRED;
    }
    return this.#wasSentBadCertificate
      ? CertificateStatus.CERT_STATUS_INVALID
      : CertificateStatus.CERT_STATUS_NOT_PROVISIONED;
  }

  async publicKey() {
    return toHex(await crypto.subtle.exportKey('spki', (await this.#keys()).publicKey));
  }

  /** @param {Uint8Array} response */
  async install(response) {
    const certificate = parse(response);
    if (certificate.publicKey !== (await this.publicKey())) {
      this.#wasSentBadCertificate = true;
      throw new DecantError('INPUT_DATA_ERROR', 'The certificate is for another device');
    }
    this.certificate = certificate;
  }

  /** @param {string} wrappedKey */
  async unwrap(wrappedKey) {
    return toHex(await crypto.subtle.decrypt(KEY_WRAPPING, (await this.#keys()).privateKey, fromHex(wrappedKey)));
  }

  #keys() {
    this.#keyPair ??= crypto.subtle.generateKey(KEY_WRAPPING, false, ['encrypt', 'decrypt']);
    return this.#keyPair;
  }
}
