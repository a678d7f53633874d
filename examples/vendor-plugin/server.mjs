// The example's provisioning and licence server. It listens on the loopback interface only.
import { createHmac, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { encode, fromHex, KEY_WRAPPING, parse, toHex } from './protocol.mjs';

/** @typedef {import('./protocol.mjs').Certificate} Certificate */

/**
 * @typedef {object} Policy
 * @property {Record<string, string>} keys By key ID, both in lowercase hex.
 * @property {number} [minLevel]
 * @property {number} [licenseMs] How long a licence lasts. It is due for renewal half way.
 * @property {number} [certificateMs] How long a certificate lasts.
 */

/** @param {Policy} policy */
function createRoutes({ keys, minLevel = 1, licenseMs = 3_600_000, certificateMs = 86_400_000 }) {
  const secret = randomBytes(32);
  /** @param {Omit<Certificate, 'signature'>} certificate */
  const sign = ({ publicKey, expiresAtMs }) =>
    createHmac('sha256', secret).update(`${publicKey} ${expiresAtMs}`).digest('hex');

  /** @param {{ publicKey: string }} request */
  function provision({ publicKey }) {
    const certificate = { publicKey, expiresAtMs: Date.now() + certificateMs };
    return { ...certificate, signature: sign(certificate) };
  }

  /** @param {{ certificate: Certificate, keyIds: string[], persistent: boolean, renewedId?: string, account?: string }} request */
  async function license({ certificate, keyIds, persistent, renewedId, account }) {
    if (certificate.signature !== sign(certificate) || Date.now() >= certificate.expiresAtMs) {
      throw new Error('The certificate is not valid');
    }
    const spki = fromHex(certificate.publicKey);
    const publicKey = await crypto.subtle.importKey('spki', spki, KEY_WRAPPING, false, ['encrypt']);
    /** @type {Record<string, string>} */
    const wrappedKeys = {};
    for (const keyId of keyIds) {
      if (!Object.hasOwn(keys, keyId)) throw new Error('There is no such key');
      wrappedKeys[keyId] = toHex(await crypto.subtle.encrypt(KEY_WRAPPING, publicKey, fromHex(keys[keyId])));
    }
    return {
      licenseId: renewedId ?? toHex(randomBytes(8)),
      keys: wrappedKeys,
      persistent,
      minLevel,
      renewAtMs: Date.now() + Math.round(licenseMs / 2),
      expiresAtMs: Date.now() + licenseMs,
      notice: account && `Licensed to ${account}`,
    };
  }

  /** @param {{ licenseId: string }} request */
  const release = ({ licenseId }) => ({ releasedId: licenseId });

  return new Map(Object.entries({ '/provision': provision, '/license': license, '/release': release }));
}

/** @param {Policy} policy */
export async function startServer(policy) {
  const routes = createRoutes(policy);
  const server = createServer(async (request, response) => {
    const route = routes.get(request.url ?? '');
    try {
      if (route) response.end(encode(await route(parse(await buffer(request)))));
      else response.writeHead(404).end();
    } catch {
      response.writeHead(403).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  return { url: `http://127.0.0.1:${port}`, close: () => void server.close().closeAllConnections() };
}
