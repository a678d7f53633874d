import type { FrameSyntax } from '../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import { MAX_TS_PACKET_BYTES, tsFraming } from './formats/ts/packet.js';
import { findSync, openBareStream } from './shared/framing/bare-stream.js';
import { STRONG_PROOF, type Sync, SyncSearch } from './shared/framing/detect.js';
import { peekUntil } from './shared/scan.js';
import type { LeadingTags } from './shared/tags/id3.js';

/** Opens MPEG audio, ADTS, LOAS or a transport stream, whichever is found first. */
export async function openContainer(
  reader: ByteReader,
  options: ContainerOptions,
  tags?: LeadingTags,
): Promise<Container> {
  let sync = await findSync(reader, [tsFraming]);
  if (isAudio(sync) && sync.byteOffset > 0 && sync.byteOffset < MAX_TS_PACKET_BYTES) {
    // A capture can begin inside a transport packet that holds many tiny frames.
    const search = new SyncSearch([tsFraming], STRONG_PROOF, MAX_TS_PACKET_BYTES);
    sync = (await peekUntil(reader, (bytes, atEnd) => search.find(bytes, atEnd))) ?? sync;
  }
  if (isAudio(sync)) return openBareStream(reader, sync, options, tags);
  reader.skip(sync.byteOffset);
  return (await import('./formats/ts/index.js')).openTransportStream(reader, sync.streamKey, options);
}

function isAudio(sync: Sync): sync is Sync<FrameSyntax> {
  return sync.framing !== tsFraming;
}
