import type { FrameSyntax, Framing } from '../codec-core/codecs/frame-syntax.js';
import { lazyModule } from '../codec-core/errors.js';
import type { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import { findSync, openBareStream } from './shared/framing/bare-stream.js';
import { STRONG_PROOF, type Sync, SyncSearch } from './shared/framing/detect.js';
import type { Proof } from './shared/framing/framer.js';
import { peekUntil } from './shared/scan.js';
import { MAX_TS_PACKET_BYTES, psFraming, tsFraming } from './shared/systems/framings.js';
import type { LeadingTags } from './shared/tags/id3.js';

/** A sector of a Video CD. Those of a DVD are smaller. */
const MAX_PACK_BYTES = 2324;
/** A false start code among audio frames claims up to 64 KiB, for which a radio stream must not be kept waiting. */
const MAX_PROOF_BYTES = 16 * 1024;
/** A start code, and another where its unit ends. In MPEG-1 many packets may share one pack header. */
const UNIT_PROOF: Proof = { frames: 2, framesAtEnd: 2 };

/** Opens a stream of audio frames, a transport stream or a cut program stream, whichever is found first. */
export async function openContainer(
  reader: ByteReader,
  options: ContainerOptions,
  tags?: LeadingTags,
): Promise<Container> {
  const findNear = (framing: Framing, proof: Proof, maxJunkBytes: number): Promise<Sync | undefined> => {
    const search = new SyncSearch([framing], proof, maxJunkBytes);
    const maxBytes = maxJunkBytes + MAX_PROOF_BYTES;
    return peekUntil(reader, (bytes, atEnd) =>
      search.find(bytes.subarray(0, maxBytes), atEnd || bytes.length >= maxBytes),
    );
  };
  let sync = await findSync(reader, [tsFraming, psFraming]);
  // A capture can begin inside a transport packet or a pack that holds many small frames.
  if (isAudio(sync) && sync.byteOffset > 0 && sync.byteOffset < MAX_TS_PACKET_BYTES) {
    sync = (await findNear(tsFraming, STRONG_PROOF, MAX_TS_PACKET_BYTES)) ?? sync;
  }
  if (isAudio(sync)) sync = (await findNear(psFraming, UNIT_PROOF, sync.byteOffset + MAX_PACK_BYTES)) ?? sync;
  if (isAudio(sync)) return openBareStream(reader, sync, options, tags);
  if (sync.framing === psFraming)
    return (await lazyModule(import('./formats/ps/index.js'))).openContainer(reader, options);
  reader.skip(sync.byteOffset);
  return (await lazyModule(import('./formats/ts/index.js'))).openTransportStream(reader, sync.streamKey, options);
}

function isAudio(sync: Sync): sync is Sync<FrameSyntax> {
  return sync.framing !== tsFraming && sync.framing !== psFraming;
}
