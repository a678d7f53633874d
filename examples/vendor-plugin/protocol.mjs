// What the example's plugin and its server agree on. Messages are JSON, with bytes in hex.

/** Content keys travel encrypted to the device's public key. */
export const KEY_WRAPPING = {
  name: 'RSA-OAEP',
  hash: 'SHA-256',
  modulusLength: 2048,
  publicExponent: new Uint8Array([1, 0, 1]),
};

/**
 * @typedef {object} Certificate
 * @property {string} publicKey The device's, in SPKI form.
 * @property {number} expiresAtMs
 * @property {string} signature The server's, over the other two.
 */

/**
 * @typedef {object} License
 * @property {string} licenseId A renewal has the ID of the licence that it replaces.
 * @property {Record<string, string>} keys By key ID. Wrapped on the wire, unwrapped in the key store.
 * @property {boolean} persistent
 * @property {number} minLevel The lowest `ContentProtectionLevel` that may use the keys.
 * @property {number} renewAtMs
 * @property {number} expiresAtMs
 * @property {string} [notice] For the application, which gets it as a `vendorDefined` event.
 */

/** @param {object} message */
export const encode = (message) => new TextEncoder().encode(JSON.stringify(message));

/** @param {Uint8Array} bytes */
export function parse(bytes) {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    // JSON.parse quotes the text in its error, and the text may hold a key.
    throw new Error('The message is not JSON');
  }
}

/** @param {Uint8Array | ArrayBuffer} bytes */
export const toHex = (bytes) =>
  Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('');

/** @param {string} hex */
export const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (digits) => Number.parseInt(digits, 16));
