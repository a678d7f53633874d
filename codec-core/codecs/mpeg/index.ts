import { defaultLayout } from '../../channel-layout.js';
import { type CodecDescription, type CodecDescriptor, withShape } from '../descriptor.js';
import { type FrameSyntax, WAIT } from '../frame-syntax.js';
import { MPEG_HEADER_BYTES, type MpegHeader, mpegFrameCount, mpegFrameCounter, parseMpegHeader } from './header.js';
import { MP3_DECODER_DELAY, readInfoFrame } from './info-frame.js';

const MIME = 'audio/mpeg';

/** The overhead is a frame's header, checksum and side information at their largest. */
const LAYER_3_RESERVOIR = { maxBytes: 511, packetCount: 2, overheadBytes: 38 };

function layerDescriptor(layer: MpegHeader['layer']): CodecDescriptor {
  const descriptor: CodecDescriptor = {
    mime: MIME,
    // Containers often call mono MP3 stereo.
    describe({ sampleRate, channelCount }) {
      const format = { sampleRate, channelCount, channelLayout: defaultLayout(channelCount) };
      return { descriptor, codec: `mp${layer}`, mime: MIME, format, isProvisional: true };
    },
    describePacket(packetStart) {
      const header = parseMpegHeader(packetStart);
      return header && describeHeader(header);
    },
    timing: ({ format }) => ({
      createCounter: () => mpegFrameCounter,
      nearestFrames: () => mpegFrameCount(layer, format.sampleRate),
    }),
    preRoll: () => ({ packetCount: 2, reservoir: layer === 3 ? LAYER_3_RESERVOIR : undefined }),
    syntaxes: () => [mpegSyntax],
    refine(stated, shape) {
      const description = withShape(stated, shape);
      return { description, decoderFormat: description.format };
    },
  };
  return descriptor;
}

export const MP1 = layerDescriptor(1);
export const MP2 = layerDescriptor(2);
export const MP3 = layerDescriptor(3);

function describeHeader(header: MpegHeader): CodecDescription {
  return { ...[MP1, MP2, MP3][header.layer - 1].describe(header), isProvisional: false };
}

/** A key is the layer and the rate, above the size of an unpadded frame if the stream is in free format. */
const FREE_SIZE_BITS = 12;
const FREE_SIZE_MASK = 2 ** FREE_SIZE_BITS - 1;
const MIN_FREE_FORMAT_BYTES = 24;
const MAX_FREE_FORMAT_BYTES = 3456;

/** Every rate belongs to one version. The channel mode is left out because it may change with each frame. */
const fixedFields = ({ sampleRate, layer }: MpegHeader): number => sampleRate * 4 + layer;

/** A free-format header gives no size, so this finds the next such header. */
function measureFreeFormat(bytes: Uint8Array, byteOffset: number, header: MpegHeader, atEnd: boolean): number {
  for (let distance = MPEG_HEADER_BYTES; distance <= MAX_FREE_FORMAT_BYTES; distance++) {
    if (byteOffset + distance + MPEG_HEADER_BYTES > bytes.length) return atEnd ? 0 : WAIT;
    const next = parseMpegHeader(bytes, byteOffset + distance);
    if (next?.bitrate === 0 && fixedFields(next) === fixedFields(header)) {
      return distance < MIN_FREE_FORMAT_BYTES ? 0 : distance - header.paddingBytes;
    }
  }
  return 0;
}

/** MPEG-1, MPEG-2 and MPEG-2.5 audio, layers I to III. */
const mpegSyntax: FrameSyntax = {
  name: 'mpeg',
  headerBytes: MPEG_HEADER_BYTES,
  syncByte: 0xff,
  syncFrames: 2,
  decoderDelay: MP3_DECODER_DELAY,

  streamKey(bytes, byteOffset, atEnd) {
    const header = parseMpegHeader(bytes, byteOffset);
    if (!header) return 0;
    const key = fixedFields(header) << FREE_SIZE_BITS;
    if (header.bitrate > 0) return key;
    const unpaddedBytes = measureFreeFormat(bytes, byteOffset, header, atEnd);
    return unpaddedBytes > 0 ? key | unpaddedBytes : unpaddedBytes;
  },

  frameBytes(bytes, byteOffset, streamKey) {
    const header = parseMpegHeader(bytes, byteOffset);
    if (!header || fixedFields(header) !== streamKey >> FREE_SIZE_BITS) return 0;
    const unpaddedBytes = streamKey & FREE_SIZE_MASK;
    if (unpaddedBytes === 0) return header.frameBytes;
    return header.bitrate === 0 ? unpaddedBytes + header.paddingBytes : 0;
  },

  // Layer I's header begins like a small negative number, and free format fits any spacing.
  weaknessOf: (streamKey) =>
    Number((streamKey >> FREE_SIZE_BITS) % 4 === 1) + Number((streamKey & FREE_SIZE_MASK) !== 0),

  readFormat(bytes, byteOffset, previous) {
    const header = parseMpegHeader(bytes, byteOffset);
    if (!header) return undefined;
    const fingerprint = fixedFields(header);
    if (previous?.fingerprint === fingerprint) return previous;
    // One decoder follows every change, and must: the bit reservoir reaches across a change of channel mode.
    const description = previous?.description ?? describeHeader(header);
    return { description, sampleRate: header.sampleRate, frameCount: header.frameCount, fingerprint };
  },

  readExtent: readInfoFrame,
};
