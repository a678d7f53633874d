import { concatBytes, latin1, sameBytes, toHex } from '../codec-core/bytes.js';
import { DECRYPTOR, type KeySession } from '../codec-core/decryptor.js';
import { DecantError, invalidValue, messageOf, printable } from '../codec-core/errors.js';
import { checkLimit } from '../codec-core/limits.js';
import { type License, readLicense, writeKeyIds } from './clear-key/messages.js';
import { FetchingDecryptor, type KeyFetcher } from './fetching-decryptor.js';
import { readKeyRecord } from './static-keys.js';

/** For a whole exchange, from connecting to the last byte. */
const EXCHANGE_TIMEOUT_MS = 10_000;

type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** A session that uses `knownKeys`, and asks a Clear Key licence server for any other key that a packet needs. */
export function sessionForLicenseUrl(
  url: URL,
  knownKeys: Readonly<Record<string, string>>,
  signal?: AbortSignal,
  send: Fetch = (...request) => fetch(...request),
): KeySession {
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw invalidValue('The licence URL must begin with http:// or https://');
  }
  const fetchKeys: KeyFetcher = async (keyId) => {
    try {
      const { keys } = await exchange(url, keyId, signal, send);
      if (keys.some((key) => sameBytes(key.keyId, keyId))) return keys;
      throw new Error('Its licence holds only other keys');
    } catch (error) {
      // The rest of the URL may hold a token.
      const problem = `The licence server at ${url.origin} gave no key for the key ID ${toHex(keyId)}`;
      throw new DecantError('DRM_DECRYPT_FAILED', `${problem}. ${causeOf(error)}`);
    }
  };
  return { [DECRYPTOR]: new FetchingDecryptor(fetchKeys, readKeyRecord(knownKeys)) };
}

async function exchange(url: URL, keyId: Uint8Array, signal: AbortSignal | undefined, send: Fetch): Promise<License> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal?.reason);
  const timeOut = (): void => controller.abort(new Error(`It timed out after ${EXCHANGE_TIMEOUT_MS / 1000} seconds`));
  const timer = setTimeout(timeOut, EXCHANGE_TIMEOUT_MS);
  signal?.addEventListener('abort', abort);
  try {
    const response = await post(url, writeKeyIds([keyId], 'temporary'), controller.signal, send);
    if (!response.ok) throw new Error(`It answered with HTTP status ${response.status}`);
    return readLicense(await readBody(response));
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    // Closes the connection if the body was left unread.
    controller.abort();
  }
}

function post(url: URL, body: Uint8Array<ArrayBuffer>, signal: AbortSignal, send: Fetch): Promise<Response> {
  const headers = new Headers({ 'content-type': 'application/json' });
  const target = new URL(url);
  // fetch refuses a URL with credentials, and quotes them in its error.
  if (url.username || url.password) {
    const credentials = new TextEncoder().encode(decodeURIComponent(`${url.username}:${url.password}`));
    headers.set('authorization', `Basic ${btoa(latin1(credentials))}`);
    target.username = '';
    target.password = '';
  }
  // A Blob, because Node 20 cannot send a byte array a second time after a redirect.
  return send(target.href, { method: 'POST', headers, body: new Blob([body]), signal });
}

async function readBody(response: Response): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let byteCount = 0;
  for await (const chunk of response.body ?? []) {
    byteCount += chunk.length;
    checkLimit('licenseBytes', byteCount, "The licence's size so far");
    chunks.push(chunk);
  }
  return concatBytes(chunks);
}

/** Node's fetch says only "fetch failed", and keeps the reason in `cause`. */
function causeOf(error: unknown): string {
  if (!(error instanceof TypeError && error.cause instanceof Error)) return messageOf(error);
  const { code, message } = error.cause as Error & { code?: string };
  return `The connection failed: ${printable(message || code || error.message)}`;
}
