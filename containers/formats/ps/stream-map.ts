// The program stream map (ISO/IEC 13818-1, 2.5.4), with the stream types of CCTV cameras (GB/T 28181).

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { A_LAW, MU_LAW } from '../../../codec-core/codecs/pcm/index.js';
import { CRC_32 } from '../../../codec-core/crc.js';
import { unlessMalformed } from '../../../codec-core/errors.js';
import { type Coding, foreignCoding, SYNCED_FRAMES } from '../../shared/systems/coding.js';
import { bodyOf, type Descriptor, languageOf, readDescriptors } from '../../shared/systems/descriptors.js';
import { layoutsByCode, PcmFrameWriter, type PcmLayout, pcmLayout } from '../../shared/systems/pcm-frames.js';
import { isAudioStreamId, PRIVATE_STREAM_ID } from '../../shared/systems/pes.js';

export const STREAM_MAP_CODE = 0xbc;

export interface StreamMap {
  /** By stream ID: those that can be audio. */
  readonly streams: ReadonlyMap<number, { readonly coding: Coding; readonly language?: string }>;
  /** Many cameras leave the CRC wrong. */
  readonly hasSoundCrc: boolean;
}

const FOREIGN_TYPES = new Map([
  [0x92, foreignCoding('g722.1')],
  [0x93, foreignCoding('g723.1')],
  [0x96, foreignCoding('g726')],
  [0x99, foreignCoding('g729')],
  [0x9b, foreignCoding('svac')],
]);
const G711_TYPES = [0x90, 0x91];
const G711_RATES = [8000, 16_000, 32_000, 44_100, 48_000];
/** Hikvision's, which has the rate in the top 22 bits of its fourth to sixth bytes. */
const CAMERA_AUDIO_TAG = 0x43;

/** The code is the rate, doubled, and 1 for mu-law. */
const g711Layout = layoutsByCode((code) => {
  const description = (code & 1 ? MU_LAW : A_LAW).describe({ sampleRate: code >> 1, channelCount: 1 });
  return pcmLayout({ blockBytes: 1, blockFrames: 1, description });
});

function g711Coding(key: string, layout: PcmLayout): Coding {
  return {
    key,
    open(sink) {
      const writer = new PcmFrameWriter(sink);
      let seconds: number | undefined;
      return {
        get holdsBytes() {
          return writer.holdsBytes;
        },
        get isIdle() {
          return !writer.holdsBytes;
        },
        beginPacket(packetSeconds) {
          seconds = packetSeconds;
        },
        add: (bytes) => writer.add({ layout, bytes, seconds }),
        lose: () => writer.lose(),
      };
    },
  };
}

function codingOf(type: number, descriptors: readonly Descriptor[]): Coding {
  if (!G711_TYPES.includes(type)) return FOREIGN_TYPES.get(type) ?? SYNCED_FRAMES;
  const facts = bodyOf(descriptors, CAMERA_AUDIO_TAG) ?? [];
  const statedRate = (facts[3] << 14) | (facts[4] << 6) | (facts[5] >> 2);
  const code = 2 * (G711_RATES.includes(statedRate) ? statedRate : G711_RATES[0]) + G711_TYPES.indexOf(type);
  const layout = g711Layout(code);
  return layout ? g711Coding(`g711-${code}`, layout) : SYNCED_FRAMES;
}

/** Undefined for a map that is malformed or not yet in force. */
export function readStreamMap(unit: Uint8Array): StreamMap | undefined {
  return unlessMalformed(() => {
    const cursor = new ByteCursor(unit, 'The program stream map');
    cursor.skip(6);
    const isCurrent = cursor.u16() >= 0x8000;
    cursor.skip(cursor.u16());
    const entries = new ByteCursor(cursor.bytes(Math.min(cursor.u16(), cursor.remainingBytes)), 'A stream entry');
    const streams = new Map<number, { coding: Coding; language?: string }>();
    while (entries.remainingBytes >= 4) {
      const [type, streamId, descriptors] = [entries.u8(), entries.u8(), readDescriptors(entries)];
      const language = languageOf(descriptors);
      if (isAudioStreamId(streamId)) streams.set(streamId, { coding: codingOf(type, descriptors), language });
      else if (streamId === PRIVATE_STREAM_ID) streams.set(streamId, { coding: SYNCED_FRAMES, language });
    }
    const hasSoundCrc = CRC_32.update(-1, unit, 0, unit.length) === 0;
    // A writer that skips the CRC may skip the flag too.
    return isCurrent || !hasSoundCrc ? { streams, hasSoundCrc } : undefined;
  });
}
