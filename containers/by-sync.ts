import type { FrameSyntax, Framing } from '../codec-core/codecs/frame-syntax.js';
import { LIMITS } from '../codec-core/limits.js';
import type { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import { MAX_TS_PACKET_BYTES, tsFraming } from './formats/ts/packet.js';
import { unknownFormat } from './refusals.js';
import { openBareStream, peekUntil } from './shared/framing/bare-stream.js';
import { AUDIO_SYNTAXES, STRONG_PROOF, type Sync, SyncSearch } from './shared/framing/detect.js';
import type { LeadingTags } from './shared/tags/id3.js';

/** Opens MPEG audio, ADTS, LOAS or a transport stream, whichever is found first. */
export async function openContainer(
  reader: ByteReader,
  options: ContainerOptions,
  tags?: LeadingTags,
): Promise<Container> {
  const search = (framings: readonly Framing[], maxJunkBytes: number): Promise<Sync | undefined> => {
    const syncSearch = new SyncSearch(framings, STRONG_PROOF, maxJunkBytes);
    return peekUntil(reader, (bytes, atEnd) => syncSearch.find(bytes, atEnd));
  };
  let sync = await search([...AUDIO_SYNTAXES, tsFraming], LIMITS.syncSearchBytes);
  if (!sync) throw unknownFormat(reader.buffered);
  if (isAudio(sync) && sync.byteOffset > 0 && sync.byteOffset < MAX_TS_PACKET_BYTES) {
    // A capture can begin inside a transport packet that holds many tiny frames.
    sync = (await search([tsFraming], MAX_TS_PACKET_BYTES)) ?? sync;
  }
  if (isAudio(sync)) return openBareStream(reader, sync, options, tags);
  reader.skip(sync.byteOffset);
  return (await import('./formats/ts/index.js')).openTransportStream(reader, sync.streamKey, options);
}

function isAudio(sync: Sync): sync is Sync<FrameSyntax> {
  return sync.framing !== tsFraming;
}
