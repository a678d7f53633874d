// The application's half of a Clear Key exchange: Decant writes and reads the messages, and the page carries them.
import { byId, element, showStatus } from './text.js';

const PATIENCE_SECONDS = 8;
const NOT_FOUND = 404;

/** The server has no such key, so only the visitor can. */
export class MissingKey extends Error {}

export function logStep(title, detail) {
  byId('license').append(element('li', title, element('code', detail)));
}

const withoutKeys = (license) => JSON.stringify(license, (name, value) => (name === 'k' ? '(hidden)' : value));
const bytesOfHex = (hex) => Uint8Array.from(hex.match(/../g), (pair) => Number.parseInt(pair, 16));

async function fetchLicense(request, keyId, signal) {
  const timeout = AbortSignal.timeout(PATIENCE_SECONDS * 1000);
  showStatus('Waiting for the licence server');
  try {
    const response = await fetch('/license', {
      method: 'POST',
      body: request,
      signal: AbortSignal.any([signal, timeout]),
    });
    if (response.ok) return await response.text();
    if (response.status !== NOT_FOUND) throw new Error(`The licence server failed, with HTTP ${response.status}`);
    throw new MissingKey(`This file is encrypted, and the demo's licence server has no key for ${keyId}. Enter yours.`);
  } catch (error) {
    if (timeout.aborted) throw new Error(`The licence server did not answer within ${PATIENCE_SECONDS} seconds`);
    throw error instanceof TypeError ? new Error('The licence server could not be reached') : error;
  } finally {
    if (!signal.aborted) showStatus('');
  }
}

/** Returns a session that holds the track's keys, until `lifetime` is aborted. */
export async function licensedSession({ scheme, keyIds }, signal, lifetime) {
  const { createMediaKeySystem, MediaKeyType } = await import('decant-audio/drm');
  signal.throwIfAborted();
  const system = createMediaKeySystem('org.w3.clearkey');
  lifetime.addEventListener('abort', () => system.destroy());
  const session = system.createMediaKeySession();
  for (const keyId of keyIds) {
    logStep(`The track is encrypted (${scheme}) under the key ID`, keyId);
    const { data } = await session.generateMediaKeyRequest(
      'webm',
      bytesOfHex(keyId),
      MediaKeyType.MEDIA_KEY_TYPE_ONLINE,
    );
    logStep('The page posts a request to /license', new TextDecoder().decode(data));
    const answer = await fetchLicense(data, keyId, signal);
    logStep('The server answers with a licence', withoutKeys(JSON.parse(answer)));
    await session.processMediaKeyResponse(new TextEncoder().encode(answer));
  }
  return session;
}
