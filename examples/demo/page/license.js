// The application's half of a Clear Key exchange: Decant writes and reads the messages, and the page carries them.
import { byId, element } from './text.js';

function logStep(title, detail) {
  byId('license').append(element('li', title, element('code', detail)));
}

const withoutKeys = (license) => JSON.stringify(license, (name, value) => (name === 'k' ? '(hidden)' : value));
const bytesOfHex = (hex) => Uint8Array.from(hex.match(/../g), (pair) => Number.parseInt(pair, 16));

/** Returns a session that holds the track's keys, until `signal` is aborted. */
export async function licensedSession({ scheme, keyIds }, signal) {
  const { createMediaKeySystem, MediaKeyType } = await import('decant-audio/drm');
  signal.throwIfAborted();
  const system = createMediaKeySystem('org.w3.clearkey');
  signal.addEventListener('abort', () => system.destroy());
  const session = system.createMediaKeySession();
  for (const keyId of keyIds) {
    logStep(`The track is encrypted (${scheme}) under the key ID`, keyId);
    const { data } = await session.generateMediaKeyRequest(
      'webm',
      bytesOfHex(keyId),
      MediaKeyType.MEDIA_KEY_TYPE_ONLINE,
    );
    logStep('The page posts a request to /license', new TextDecoder().decode(data));
    const response = await fetch('/license', { method: 'POST', body: data, signal });
    const answer = await response.text();
    if (!response.ok) throw new Error(`The demo's licence server has no key for ${keyId}. ${answer}.`);
    logStep('The server answers with a licence', withoutKeys(JSON.parse(answer)));
    await session.processMediaKeyResponse(new TextEncoder().encode(answer));
  }
  return session;
}
