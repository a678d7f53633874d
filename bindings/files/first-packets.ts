import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import { MIME } from '../../codec-core/format.js';
import { PacketFlags } from '../../codec-core/packet-batch.js';
import type { ShapeChange } from '../../codec-core/pcm-batch.js';
import { hostFor } from '../lanes/hosts.js';
import { KeyGate } from '../lanes/key-gate.js';
import { Lanes } from '../lanes/lanes.js';
import type { Input } from './input.js';
import type { TrackReader } from './track-reader.js';

/** More than one, in case the first is damaged. */
const SCOUT_PACKETS = 3;

/** AAC can hide SBR and PS from its headers, and containers often call mono MP3 stereo. */
function headersMayMislead({ mime }: CodecDescription, { container }: Input): boolean {
  return mime === MIME.aac || (mime === MIME.mpeg && container.name !== 'mpeg');
}

function withShape(description: CodecDescription, shape: ShapeChange): CodecDescription {
  const { format } = description;
  const { sampleRate, channelCount, channelLayout } = shape;
  let { profile } = description;
  if (profile === 'LC' && sampleRate === 2 * format.sampleRate) profile = 'HE';
  if (profile === 'HE' && channelCount === 2 * format.channelCount) profile = 'HEv2';
  return { ...description, profile, format: { ...format, sampleRate, channelCount, channelLayout } };
}

/** What a track begins as. Where only a decoder can tell, it decodes the first packets, without moving the reader. */
export async function trueDescription(input: Input, reader: TrackReader, lanes: Lanes): Promise<CodecDescription> {
  const { description } = reader.track;
  if (!headersMayMislead(description, input)) return description;
  const packets = (await reader.peek())
    .slice(0, SCOUT_PACKETS)
    .filter((packet) => packet.data.length > 0 && packet.description === description)
    .map((packet) => ({ ...packet, skipStart: 0, skipEnd: 0 }));
  if (packets.length === 0) return description;
  const flags = packets.map(({ cencInfo }) => PacketFlags.discard | (cencInfo ? PacketFlags.decrypted : 0));
  await lanes.send({ segmentIndex: 0, description, packets, flags, sampleCount: 0 }, { sampleFormat: 'f32' });
  let shape: ShapeChange | undefined;
  for await (const { shapes, faults } of lanes.receive(0)) {
    shape ??= shapes.find(({ packetIndex }) => !faults.some((fault) => fault.packetIndex === packetIndex));
  }
  const found = shape ? withShape(description, shape) : description;
  // SBR counts its noise from the first packet, and parametric stereo shows only at the next header.
  if (found.profile?.startsWith('HE')) {
    lanes.learn({ description, channelCount: found.format.channelCount, position: packets[0].position });
  }
  return found;
}

/** For callers who only look: where a key or a decoder is lacking, the headers have to do. */
export async function likelyDescription(input: Input, reader: TrackReader): Promise<CodecDescription> {
  const { description } = reader.track;
  if (!headersMayMislead(description, input)) return description;
  await reader.peek();
  const lanes = new Lanes([hostFor(0)], new KeyGate(undefined), {});
  try {
    return await trueDescription(input, reader, lanes);
  } catch {
    return description;
  } finally {
    lanes.close();
  }
}
