// Vorbis comments and pictures, in FLAC's blocks and in Ogg's header packets.
import { fromBase64, hasText, latin1, viewOf } from '../../../codec-core/bytes.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { PacketAssembler } from '../../../codec-core/ogg/packet-assembler.js';
import type { Page } from '../../../codec-core/ogg/page.js';
import { type ByteReader, sliceOf } from '../../../containers/byte-reader.js';
import { mappingOf } from '../../../containers/formats/ogg/mappings.js';
import { PageReader } from '../../../containers/formats/ogg/page-reader.js';
import { commentsIn } from '../../../containers/shared/tags/comments.js';
import { FlacBlock } from '../../../containers/shared/tags/wrappers.js';
import { bytesOf, type FoundTags } from '../found-tags.js';

const BLOCK_HEADER_BYTES = 4;
const MAX_BLOCK_BYTES = 0xff_ffff;
const PICTURE_NAME = 'METADATA_BLOCK_PICTURE=';

const blockTypeOf = (block: Uint8Array): number => block[0] & ~FlacBlock.isLast;

function addComments(found: FoundTags, header: Uint8Array): void {
  for (const comment of commentsIn(header)) {
    found.countEntry();
    if (latin1(comment.subarray(0, PICTURE_NAME.length)).toUpperCase() !== PICTURE_NAME) {
      if (found.admits('text', comment.length)) found.add('vorbis-comment', comment);
    } else if (found.admits('picture', comment.length)) {
      const picture = fromBase64(new TextDecoder().decode(comment.subarray(PICTURE_NAME.length)));
      if (picture && picture.length <= MAX_BLOCK_BYTES) found.add('flac-picture', picture);
    }
  }
}

export async function findInFlac(reader: ByteReader, found: FoundTags): Promise<void> {
  let hasComments = false;
  for (let end = reader.position + 'fLaC'.length, isLast = false; !isLast; ) {
    found.countEntry();
    const header = await bytesOf(reader, end, BLOCK_HEADER_BYTES);
    if (header.length < BLOCK_HEADER_BYTES) return;
    const start = end + BLOCK_HEADER_BYTES;
    end = start + (viewOf(header).getUint32(0) & MAX_BLOCK_BYTES);
    isLast = (header[0] & FlacBlock.isLast) !== 0;
    if (blockTypeOf(header) === FlacBlock.picture) {
      found.add('flac-picture', await found.read(reader, 'picture', start, end));
    } else if (blockTypeOf(header) === FlacBlock.comments && !hasComments) {
      hasComments = true;
      addComments(found, await bytesOf(reader, start, end - start));
    }
  }
}

/** The packets after the first of the stream that `first` begins. One that is cut or too large is given in part. */
async function* laterPackets(pages: PageReader, first: Page): AsyncGenerator<Uint8Array> {
  const assembler = new PacketAssembler(() => false);
  for (let page = await pages.next(); page; page = await pages.next()) {
    if (page.serial !== first.serial) continue;
    const { unfinished } = assembler;
    const packets = assembler.add(page);
    if (unfinished && assembler.missedPage) yield unfinished;
    yield* packets;
    if (page.granule) return;
  }
  if (assembler.unfinished) yield assembler.unfinished;
}

export async function findInOgg(reader: ByteReader, found: FoundTags): Promise<void> {
  const pages = new PageReader(sliceOf(reader, reader.position, LIMITS.packetBytes));
  for (let page = await pages.next(); page?.isFirst; page = await pages.next()) {
    const mapping = mappingOf(page.body);
    if (!mapping) continue;
    const isFlac = hasText(page.body, 1, 'FLAC');
    for await (const packet of laterPackets(pages, page)) {
      found.countEntry();
      if (mapping.isAudio(packet)) return;
      const comments = mapping.commentsIn(packet);
      if (comments) addComments(found, comments);
      if (!isFlac) return;
      if (blockTypeOf(packet) === FlacBlock.picture && found.admits('picture', packet.length)) {
        found.add('flac-picture', packet.subarray(BLOCK_HEADER_BYTES, BLOCK_HEADER_BYTES + MAX_BLOCK_BYTES));
      }
      if (packet[0] & FlacBlock.isLast) return;
    }
    return;
  }
}
