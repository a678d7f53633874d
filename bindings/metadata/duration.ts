// Only a last chapter with no end needs the duration, so no search for it is made before that.
import { hasText } from '../../codec-core/bytes.js';
import { ByteReader } from '../../containers/byte-reader.js';
import { openContainer } from '../../containers/open.js';
import type { ByteSource } from '../../containers/sources/byte-source.js';
import type { Input } from '../files/input.js';
import { trackInfo } from '../files/track-info.js';
import { despiteDamage } from './found-tags.js';

/** Opening a seekable Ogg file searches it for its end, which takes ten requests or so. Opening a stream does not. */
export async function sparingLengthSearch(source: ByteSource): Promise<ByteSource> {
  const isOgg = source.seekable && hasText(await new ByteReader(source).peek(4), 0, 'OggS');
  return isOgg ? { ...source, seekable: false } : source;
}

/** In seconds, or Infinity. */
export async function durationOf(input: Input): Promise<number> {
  const { container, findings } = input;
  const [track] = container.tracks;
  const source = input.source.seekable ? input.rewound() : undefined;
  if (!track) return Infinity;
  if (source && container.name === 'ogg' && track.frameCount === undefined) {
    const measured = await despiteDamage(openContainer(new ByteReader(source), { gapless: true, warn() {} }));
    return (measured?.tracks[0] && trackInfo(measured, 0).duration) ?? Infinity;
  }
  if (track.frameCount === undefined) await despiteDamage(input.checkLength(track));
  return trackInfo(container, 0, findings.get(track)).duration ?? Infinity;
}
