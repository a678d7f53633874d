import { unsupported } from '../codec-core/errors.js';
import { Codec } from '../codec-core/state-machine/codec.js';
import { pool, type WorkerOptions } from '../workers/pool.js';
import { decoderFor, decoderNamed } from './decoders.js';

/** A decoder behind input and output buffer queues, after OpenHarmony's `OH_AudioCodec`. See `docs/codec.md`. */
export class AudioCodec extends Codec {
  /** Throws `UNSUPPORT` if there is no decoder for `mime`, or if an encoder is asked for. */
  static createByMime(mime: string, isEncoder = false): AudioCodec {
    // Not any truthy value: as the callback of `map`, it is given an index.
    if (isEncoder === true) throw unsupported('Decant has no encoders');
    decoderFor(mime);
    return new AudioCodec(pool, (format, newMime = mime) => decoderFor(newMime, format));
  }

  /** Takes a name from `getCapabilities`, or one of OpenHarmony's. Throws `UNSUPPORT` for any other. */
  static createByName(name: string): AudioCodec {
    const decoder = decoderNamed(name);
    return new AudioCodec(pool, (format, mime = decoder.mime) =>
      mime === decoder.mime ? decoder : decoderFor(mime, format),
    );
  }
}

/** Sets up the one shared pool. Options that are left out keep their values, and open streams keep their threads. */
export function configureWorkers(options: WorkerOptions): void {
  pool.configure(options);
}
