import { join } from '../containers/stream-support.mjs';
import { fixtureBytes } from './fixtures.mjs';

export const packetsOf = (bytes) =>
  Array.from({ length: bytes.length / 188 }, (_, index) => bytes.slice(188 * index, 188 * (index + 1)));

/** They announce ADTS on the PID 0x100. */
export const tables = packetsOf(fixtureBytes('raw/aac.mpegts')).slice(0, 3);

/** Audio packets for a list of `{ bytes, seconds }`, one PES packet each, with at most `payloadBytes` in a packet. */
export function multiplex(units, payloadBytes = 182) {
  const packets = [];
  for (const { bytes, seconds, isReset } of units) {
    const ticks = Math.round(seconds * 90_000) % 2 ** 33;
    const [high, middle, low] = [30, 15, 0].map((shift) => 2 * (Math.floor(ticks / 2 ** shift) % 2 ** 15) + 1);
    const pes = join('\0\0\x01\xc0\0\0\x80\x80\x05', [0x20 | high, middle >> 8, middle, low >> 8, low], bytes);
    for (let offset = 0; offset < pes.length; offset += payloadBytes) {
      const payload = pes.subarray(offset, offset + payloadBytes);
      const header = [0x47, offset === 0 ? 0x41 : 0x01, 0, 0x30 | (packets.length % 16)];
      const adaptation = [183 - payload.length, isReset && offset === 0 ? 0x80 : 0];
      packets.push(join(header, adaptation, '\xff'.repeat(182 - payload.length), payload));
    }
  }
  return packets;
}
