import { openAudio, probe } from 'decant-audio';
import { readMetadata } from 'decant-audio/metadata';
import { licensedSession, logStep } from './license.js';

const isManifest = (source) => source instanceof URL && /\.(m3u8?|mpd)$/i.test(source.pathname);

/** A key alone is for every key ID of the track. */
function keysOf(text, { keyIds }) {
  const entries = text
    .replaceAll('-', '')
    .split(/[\s,]+/)
    .filter(Boolean);
  if (!entries.every((entry) => /^([\da-f]{32}:)?[\da-f]{32}$/i.test(entry))) {
    throw new Error('A key is 32 hexadecimal digits. For several, write each as ID:KEY.');
  }
  const pairsOf = (entry) => (entry.includes(':') ? [entry.split(':')] : keyIds.map((keyId) => [keyId, entry]));
  return Object.fromEntries(entries.flatMap(pairsOf));
}

async function openStream(url, signal) {
  const { openManifest } = await import('decant-audio/streaming');
  let hasShownKey = false;
  const fetchShowingKey = (address, init) => {
    const { pathname } = new URL(address);
    if (pathname === '/hls-key' && !hasShownKey) {
      hasShownKey = true;
      logStep('The playlist names an AES-128 key, which Decant fetches from', pathname);
    }
    return fetch(address, init);
  };
  return openManifest(url, { signal, fetch: fetchShowingKey });
}

/** An entry of the queue. It is opened once, and the player, the waveform and saving all read that. */
export class Item {
  /** What `measure` has found so far: `{ waveform, seconds, isWhole }`. */
  measured;
  #lifetime = new AbortController();
  #userCount = 1;

  /** `signal` gives up opening. `keyText` is what the visitor has typed, if anything. */
  static async open({ name, source }, keyText, signal) {
    const item = Object.assign(new Item(), { name });
    const giveUp = () => item.#lifetime.abort(signal.reason);
    signal.addEventListener('abort', giveUp);
    try {
      await item.#read(source, keyText, signal);
      signal.throwIfAborted();
      return item;
    } catch (error) {
      item.release();
      throw error;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  get title() {
    return this.tags.title ?? this.name;
  }

  /** Headers can be wrong, so what has been decoded counts. */
  get duration() {
    const { seconds = 0, isWhole } = this.measured ?? {};
    return isWhole ? seconds : Math.max(this.track.duration ?? 0, seconds);
  }

  /** Keeps it open until `release` has been called once more. */
  retain() {
    this.#userCount++;
  }

  release() {
    if (--this.#userCount === 0) this.#lifetime.abort();
  }

  async #read(source, keyText, signal) {
    const lifetime = this.#lifetime.signal;
    this.file = await (isManifest(source) ? openStream(source, lifetime) : openAudio(source, { signal: lifetime }));
    const { tracks } = await probe(this.file);
    const usable = tracks.filter(({ supported }) => supported);
    this.track = usable.find(({ isDefault }) => isDefault) ?? usable[0] ?? tracks[0];
    this.tags = await readMetadata(this.file);
    this.options = { track: this.track?.index };
    const { protection } = this.track ?? {};
    // A playlist brings its own key for these.
    if (!protection || protection.keyIds.length === 0) return;
    if (keyText.trim()) this.options.keys = keysOf(keyText, protection);
    else this.options.session = await licensedSession(protection, signal, lifetime);
  }
}
