// AAC can hide SBR and PS from its headers, and containers often call mono MP3 stereo. Only decoding tells.

import type { Refinement } from '../../codec-core/codecs/descriptor.js';
import type { AudioShape } from '../../codec-core/format.js';
import { PacketFlags } from '../../codec-core/packet-batch.js';
import type { Packet } from '../../containers/container.js';
import { hostFor } from '../lanes/hosts.js';
import { KeyGate } from '../lanes/key-gate.js';
import { Lanes } from '../lanes/lanes.js';
import type { Input } from './input.js';
import type { TrackReader } from './track-reader.js';

/** More than one, in case the first is damaged. */
const EXAMINED_PACKETS = 3;

/** The shape of the first of `packets` that decodes, and whether all of them do. */
async function decodeShape(packets: Packet[], lanes: Lanes): Promise<{ shape?: AudioShape; isSound: boolean }> {
  const [{ description }] = packets;
  const flags = packets.map(({ cencInfo }) => PacketFlags.preRoll | (cencInfo ? PacketFlags.decrypted : 0));
  await lanes.send(
    { segmentIndex: 0, description, packets, flags, sampleCount: 0, preRoll: [] },
    { sampleFormat: 'f32' },
  );
  let shape: AudioShape | undefined;
  let isSound = true;
  for await (const { shapes, faults } of lanes.receive(0)) {
    shape ??= shapes.find(({ packetIndex }) => !faults.some((fault) => fault.packetIndex === packetIndex));
    isSound &&= faults.length === 0;
  }
  return { shape, isSound };
}

/** For callers who only look: where a key or a decoder is lacking, the headers have to do. */
async function tryToDecodeShape(packets: Packet[]): ReturnType<typeof decodeShape> {
  const lanes = new Lanes([hostFor(0)], new KeyGate(undefined), {});
  try {
    return await decodeShape(packets, lanes);
  } catch {
    return { isSound: false };
  } finally {
    lanes.close();
  }
}

/** What a track really begins as. `reader` stands at its start, and is not moved. Without `lanes`, it only looks. */
export async function examineFirstPackets(
  { findings }: Input,
  reader: TrackReader,
  lanes?: Lanes,
): Promise<Refinement> {
  const { track } = reader;
  const { description } = track;
  const { descriptor, format } = description;
  const asStated = { description, decoderFormat: format };
  if (!description.isProvisional || !descriptor.refine) return asStated;
  const isShared = lanes?.usesDefaultDecoder ?? true;
  const known = isShared && findings.get(track)?.refinement;
  if (known) return known;

  const packets = (await reader.peek())
    .slice(0, EXAMINED_PACKETS)
    .filter((packet) => packet.data.length > 0 && packet.description === description)
    .map((packet) => ({ ...packet, skipStart: 0, skipEnd: 0 }));
  if (packets.length === 0) return asStated;
  const { shape, isSound } = await (lanes ? decodeShape(packets, lanes) : tryToDecodeShape(packets));
  const refinement = descriptor.refine(description, shape ?? { channelLayout: 0, ...format }, packets[0].position);
  // Faults may be those of this caller's key.
  if (isShared && isSound) findings.set(track, { ...findings.get(track), refinement });
  return refinement;
}
