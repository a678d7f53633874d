import { concatBytes, latin1, toHex } from '../codec-core/bytes.js';
import { DECRYPTOR, type Decryptor, type EncryptedPacket, type KeySession } from '../codec-core/decryptor.js';
import { DecantError, invalidValue, messageOf, printable } from '../codec-core/errors.js';
import { checkLimit } from '../codec-core/limits.js';
import { decryptCheckedPackets } from './cenc/decrypt.js';
import { type License, readLicense, writeKeyIds } from './clear-key/messages.js';
import { readKeyRecord } from './static-keys.js';

/** For a whole exchange, from connecting to the last byte. */
const EXCHANGE_TIMEOUT_MS = 10_000;

/** A session that uses `knownKeys`, and asks a Clear Key licence server for any other key that a packet needs. */
export function sessionForLicenseUrl(
  url: URL,
  knownKeys: Readonly<Record<string, string>>,
  signal?: AbortSignal,
): KeySession {
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw invalidValue('The licence URL must begin with http:// or https://');
  }
  return { [DECRYPTOR]: new FetchingDecryptor(url, readKeyRecord(knownKeys), signal) };
}

/** Its maps and sets go by key IDs in hex. */
class FetchingDecryptor implements Decryptor {
  /** Where an exchange fails, `decrypt` says why. */
  readonly expectsKey = true;
  readonly #url: URL;
  readonly #keys: Map<string, Uint8Array>;
  readonly #signal: AbortSignal | undefined;
  readonly #awaitedKeys = new Set<string>();
  readonly #failures = new Map<string, DecantError>();
  readonly #listeners = new Set<() => void>();

  constructor(url: URL, keys: Map<string, Uint8Array>, signal: AbortSignal | undefined) {
    this.#url = url;
    this.#keys = keys;
    this.#signal = signal;
  }

  decrypt(packets: readonly EncryptedPacket[]): number {
    const doneCount = decryptCheckedPackets(packets, (keyId) => this.#keys.get(toHex(keyId)));
    // Only when nothing was done: a throw would lose the count of what was.
    const failure = doneCount === 0 && packets.length > 0 && this.#failures.get(toHex(packets[0].cencInfo.keyId));
    if (failure) throw failure;
    return doneCount;
  }

  requestKey(keyId: Uint8Array): void {
    if (!this.#awaitedKeys.has(toHex(keyId))) void this.#fetchKey(keyId);
  }

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async #fetchKey(keyId: Uint8Array): Promise<void> {
    const hexId = toHex(keyId);
    this.#awaitedKeys.add(hexId);
    this.#failures.delete(hexId);
    try {
      const license = await exchange(this.#url, keyId, this.#signal);
      for (const given of license.keys) {
        if (!this.#keys.has(toHex(given.keyId))) this.#keys.set(toHex(given.keyId), given.key);
      }
      if (!this.#keys.has(hexId)) throw new Error('Its licence holds only other keys');
    } catch (error) {
      // The rest of the URL may hold a token.
      const message = `The licence server at ${this.#url.origin} gave no key for the key ID ${hexId}. ${causeOf(error)}`;
      this.#failures.set(hexId, new DecantError('DRM_DECRYPT_FAILED', message));
    }
    this.#awaitedKeys.delete(hexId);
    for (const listener of [...this.#listeners]) listener();
  }
}

async function exchange(url: URL, keyId: Uint8Array, signal: AbortSignal | undefined): Promise<License> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal?.reason);
  const timeOut = (): void => controller.abort(new Error(`It timed out after ${EXCHANGE_TIMEOUT_MS / 1000} seconds`));
  const timer = setTimeout(timeOut, EXCHANGE_TIMEOUT_MS);
  signal?.addEventListener('abort', abort);
  try {
    const response = await post(url, writeKeyIds([keyId], 'temporary'), controller.signal);
    if (!response.ok) throw new Error(`It answered with HTTP status ${response.status}`);
    return readLicense(await readBody(response));
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    // Closes the connection if the body was left unread.
    controller.abort();
  }
}

function post(url: URL, body: Uint8Array<ArrayBuffer>, signal: AbortSignal): Promise<Response> {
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
  return fetch(target, { method: 'POST', headers, body: new Blob([body]), signal });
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
