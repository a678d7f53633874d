// Coded audio behind a header that calls it PCM.
import { hasText } from '../../../codec-core/bytes.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { lazyModule } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { peekUntil } from '../scan.js';
import { id3TagBytes } from '../tags/id3.js';

/** From the first byte that is not 0: the longest period of AC-3 or DTS, and a sync word. */
const EXAMINED_BYTES = 8192 + 16;
const MAX_LEADING_ZERO_BYTES = 64 * 1024;

/** Whole files that programs put a WAV header on. */
const WRAPPED_FILES = new Map([
  ['OggS\0\x02', 'ogg-behind-a-pcm-header'],
  ['fLaC\0\0\0\x22', 'flac-behind-a-pcm-header'],
  ['#!AMR', 'amr-behind-a-pcm-header'],
  ['\x1a\x45\xdf\xa3\x9f\x42', 'webm-behind-a-pcm-header'],
  ['#!SILK', 'silk'],
  ['\x02#!SILK', 'silk'],
]);

/** ACT voice recorders write a header of 512 bytes, which is empty but for WAV's 44 and for 8 in its middle. */
const ACT = { markOffset: 212, mark: 0x84, fieldsEnd: 220, headerEnd: 468 };

/** What the data really are. */
export interface Disguise {
  readonly codec: string;
  /** Whether a search for self-framing packets may find them. */
  readonly isFramed: boolean;
}

/** `reader` stands at the data, of which there are at most `byteCount`, and is not moved. */
export async function seeThrough(
  reader: ByteReader,
  byteCount: number,
  { descriptor, format }: CodecDescription,
): Promise<Disguise | undefined> {
  if (!descriptor.findHiddenCodec) return undefined;
  // A live input is not waited for any longer than its first packet would be.
  const wantedBytes = reader.seekable || format.sampleRate * format.channelCount >= 64_000 ? EXAMINED_BYTES : 1024;
  let bytes = await reader.peek(Math.min(wantedBytes, byteCount));
  const wrapped = [...WRAPPED_FILES].find(([signature]) => hasText(bytes, 0, signature));
  if (wrapped) return { codec: wrapped[1], isFramed: false };
  if (isAct(bytes)) return { codec: 'g729-from-an-act-recorder', isFramed: false };
  if (id3TagBytes(bytes, 0) > 0 || (await beginsWithFrames(reader, bytes))) return { codec: 'mp3', isFramed: true };

  if (reader.seekable && firstNonZero(bytes) > 16) {
    bytes = await reader.peek(
      Math.min(firstNonZero(bytes) < bytes.length ? 2 * wantedBytes : MAX_LEADING_ZERO_BYTES, byteCount),
    );
    const start = Math.floor(firstNonZero(bytes) / 24) * 24;
    bytes = bytes.subarray(start, start + wantedBytes);
  }
  const codec = descriptor.findHiddenCodec(bytes, format);
  return codec === undefined ? undefined : { codec, isFramed: codec.endsWith('ac3') };
}

function firstNonZero(bytes: Uint8Array): number {
  let index = 0;
  while (index < bytes.length && bytes[index] === 0) index++;
  return index;
}

function isAct(bytes: Uint8Array): boolean {
  const emptyBytes = firstNonZero(bytes.subarray(ACT.fieldsEnd));
  return (
    firstNonZero(bytes) === ACT.markOffset &&
    bytes[ACT.markOffset] === ACT.mark &&
    emptyBytes >= ACT.headerEnd - ACT.fieldsEnd
  );
}

async function beginsWithFrames(reader: ByteReader, [first, second]: Uint8Array): Promise<boolean> {
  // Many recordings begin with the sample -1, which is also the start of a layer I header.
  const isMpegOrAdts = first === 0xff && second >= 0xe0 && second < 0xfe;
  const isAc3 = (first === 0x0b && second === 0x77) || (first === 0x77 && second === 0x0b);
  if (!isMpegOrAdts && !isAc3) return false;
  const [{ AUDIO_SYNTAXES, STRONG_PROOF }, { confirmSync }] = await lazyModule(
    Promise.all([import('../framing/detect.js'), import('../framing/framer.js')]),
  );
  for (const syntax of AUDIO_SYNTAXES) {
    const verdict = await peekUntil(reader, (bytes, atEnd) => {
      const streamKey = syntax.streamKey(bytes, 0, atEnd);
      if (streamKey === WAIT || streamKey === 0) return streamKey;
      return syntax.weaknessOf?.(streamKey) ? 0 : confirmSync(syntax, bytes, 0, atEnd, streamKey, STRONG_PROOF);
    });
    if (verdict === 1) return true;
  }
  return false;
}
