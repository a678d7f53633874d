import type { DecoderModule } from '../../codec-core/decoder.js';
import type { DecoderTraits } from '../../codec-core/host.js';
import { LIMITS } from '../../codec-core/limits.js';

interface DecoderRow extends DecoderTraits {
  load(): Promise<DecoderModule>;
}

const KIB = 1024;
const upTo = (max: number): { min: number; max: number } => ({ min: 1, max });
const only = (value: number): { min: number; max: number } => ({ min: value, max: value });

const ANY_SHAPE = { sampleRates: upTo(LIMITS.sampleRate), channelCounts: upTo(LIMITS.channelCount) };

const AAC = {
  mime: 'audio/mp4a-latm',
  sampleRates: { min: 7350, max: 96_000 },
  channelCounts: upTo(8),
  maxInputSize: () => 16 * KIB,
  countsAtConfiguredRate: true,
};

const FLAC = {
  mime: 'audio/flac',
  sampleRates: upTo(2 ** 20 - 1),
  channelCounts: upTo(8),
  // 65,535 frames of eight verbatim 33-bit channels: the channel count may change in mid-stream.
  maxInputSize: () => 2120 * KIB,
};

/**
 * The built-in decoders, each loaded on first use. The first row for a MIME type is its default. MIME types are spelled
 * out, because importing the descriptors would make every page fetch them all.
 */
export const DECODERS: readonly DecoderRow[] = [
  {
    name: 'mp3',
    mime: 'audio/mpeg',
    sampleRates: [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000],
    channelCounts: upTo(2),
    maxInputSize: () => 8 * KIB,
    load: () => import('./mp3.js'),
  },
  {
    name: 'mpg123',
    mime: 'audio/mpeg',
    sampleRates: [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000],
    channelCounts: upTo(2),
    maxInputSize: () => 8 * KIB,
    load: () => import('./packaged/mpg123.js'),
  },
  { name: 'aac', ...AAC, load: () => import('./aac.js') },
  { name: 'fdk-aac', ...AAC, needsWasmModule: true, load: () => import('./packaged/fdk-aac.js') },
  {
    name: 'ac3',
    mime: 'audio/ac3',
    sampleRates: { min: 8000, max: 48_000 },
    channelCounts: upTo(8),
    maxInputSize: () => 64 * KIB,
    load: () => import('./ac3.js'),
  },
  {
    name: 'eac3',
    mime: 'audio/eac3',
    sampleRates: { min: 8000, max: 48_000 },
    channelCounts: upTo(8),
    maxInputSize: () => 64 * KIB,
    load: () => import('./ac3.js'),
  },
  { name: 'flac', ...FLAC, load: () => import('./flac.js') },
  { name: 'libflac', ...FLAC, load: () => import('./packaged/libflac.js') },
  {
    name: 'opus',
    mime: 'audio/opus',
    sampleRates: [8000, 12_000, 16_000, 24_000, 48_000],
    channelCounts: upTo(255),
    // RFC 7845 section 6: 61,440 bytes for each elementary stream.
    maxInputSize: ({ channelCount }) => 60 * KIB * channelCount,
    missingSetup: ({ channelCount, codecConfig }) =>
      channelCount > 2 && !codecConfig ? 'codecConfig, the OpusHead, for more than two channels' : undefined,
    load: () => import('./packaged/opus.js'),
  },
  {
    name: 'opus-enhanced',
    mime: 'audio/opus',
    sampleRates: [8000, 12_000, 16_000, 24_000, 48_000],
    // The package's memory has a fixed size.
    channelCounts: upTo(128),
    maxInputSize: ({ channelCount }) => 60 * KIB * channelCount,
    missingSetup: ({ channelCount, codecConfig }) =>
      channelCount > 2 && !codecConfig ? 'codecConfig, the OpusHead, for more than two channels' : undefined,
    load: () => import('./packaged/opus-enhanced.js'),
  },
  {
    name: 'ogg-opus',
    mime: 'audio/ogg; codecs=opus',
    packetMime: 'audio/opus',
    sampleRates: [48_000],
    channelCounts: upTo(255),
    maxInputSize: () => 64 * KIB,
    load: () => import('./packaged/ogg-opus.js'),
  },
  {
    name: 'vorbis',
    mime: 'audio/vorbis',
    ...ANY_SHAPE,
    maxInputSize: ({ channelCount }) => 64 * KIB * channelCount,
    missingSetup: ({ codecConfig, identificationHeader, setupHeader }) =>
      codecConfig || (identificationHeader && setupHeader)
        ? undefined
        : 'codecConfig, or identificationHeader and setupHeader',
    load: () => import('./vorbis.js'),
  },
  {
    name: 'amrnb',
    mime: 'audio/3gpp',
    sampleRates: [8000],
    channelCounts: only(1),
    maxInputSize: () => 4 * KIB,
    load: () => import('./packaged/amr.js'),
  },
  {
    name: 'amrwb',
    mime: 'audio/amr-wb',
    sampleRates: [16_000],
    channelCounts: only(1),
    maxInputSize: () => 4 * KIB,
    load: () => import('./packaged/amr.js'),
  },
  {
    name: 'ape',
    mime: 'audio/x-ape',
    sampleRates: upTo(LIMITS.sampleRate),
    channelCounts: upTo(2),
    // The longest frames hold 1,179,648 stereo 24-bit samples, which noise can make a little larger than the PCM.
    maxInputSize: () => 8192 * KIB,
    load: () => import('./ape.js'),
  },
  {
    name: 'alac',
    mime: 'audio/alac',
    sampleRates: upTo(LIMITS.sampleRate),
    channelCounts: upTo(8),
    maxInputSize: ({ channelCount }) => 260 * KIB * channelCount,
    missingSetup: ({ codecConfig }) => (codecConfig ? undefined : 'codecConfig, the magic cookie'),
    load: () => import('./alac.js'),
  },
  { name: 'pcm', mime: 'audio/raw', ...ANY_SHAPE, maxInputSize: () => 256 * KIB, load: () => import('./pcm.js') },
  { name: 'g711mu', mime: 'audio/g711mu', ...ANY_SHAPE, maxInputSize: () => 256 * KIB, load: () => import('./pcm.js') },
  { name: 'g711a', mime: 'audio/g711a', ...ANY_SHAPE, maxInputSize: () => 256 * KIB, load: () => import('./pcm.js') },
  ...['adpcm-ima', 'adpcm-ima-qt', 'adpcm-ms'].map((name) => ({
    name,
    mime: `audio/${name}`,
    ...ANY_SHAPE,
    maxInputSize: () => 256 * KIB,
    load: () => import('./adpcm.js'),
  })),
];
