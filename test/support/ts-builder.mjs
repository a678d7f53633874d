import { join } from '../containers/stream-support.mjs';
import { fixtureBytes } from './fixtures.mjs';

export const packetsOf = (bytes) =>
  Array.from({ length: bytes.length / 188 }, (_, index) => bytes.slice(188 * index, 188 * (index + 1)));

/** They announce ADTS on the PID 0x100. */
export const tables = packetsOf(fixtureBytes('raw/aac.mpegts')).slice(0, 3);

export const u16 = (value) => [(value >> 8) & 0xff, value & 0xff];
export const descriptor = (tag, body) => join([tag, body.length], body);
export const registration = (name) => descriptor(0x05, name);

/** A list of descriptors, behind its length. */
export function descriptorList({ descriptors = [], language }) {
  const list = join(...descriptors, language ? descriptor(0x0a, `${language}\0`) : []);
  return join(u16(list.length), list);
}

export function withCrc(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  }
  return join(bytes, u16(crc >> 16), u16(crc));
}

export function timeField(seconds) {
  const ticks = Math.round(seconds * 90_000) % 2 ** 33;
  const [high, middle, low] = [30, 15, 0].map((shift) => 2 * (Math.floor(ticks / 2 ** shift) % 2 ** 15) + 1);
  return [0x20 | high, ...u16(middle), ...u16(low)];
}

export function pesPacket({ bytes, seconds, streamId = 0xc0, extensionId, isScrambled }) {
  const fields = join(seconds === undefined ? [] : timeField(seconds), extensionId ? [0x0f, 0x81, extensionId] : []);
  const flags = [isScrambled ? 0x90 : 0x80, (seconds === undefined ? 0 : 0x80) | (extensionId ? 1 : 0), fields.length];
  return join([0, 0, 1, streamId], u16(3 + fields.length + bytes.length), flags, fields, bytes);
}

/** Adds the transport packets of one PES packet or section to those of its PID. */
function packetize(packets, pid, unit, { payloadBytes = 182, isReset } = {}) {
  const first = packets.length;
  for (let offset = 0; offset < unit.length; offset += payloadBytes) {
    const payload = unit.subarray(offset, offset + payloadBytes);
    const header = [0x47, ...u16(pid | (offset === 0 ? 0x4000 : 0)), 0x30 | (packets.length % 16)];
    const adaptation = [183 - payload.length, isReset && offset === 0 ? 0x80 : 0];
    packets.push(join(header, adaptation, '\xff'.repeat(182 - payload.length), payload));
  }
  return packets.slice(first);
}

/** Audio packets for a list of `{ bytes, seconds }`, one PES packet each, with at most `payloadBytes` in a packet. */
export function multiplex(units, payloadBytes = 182, pid = 0x100) {
  const packets = [];
  for (const unit of units) packetize(packets, pid, pesPacket(unit), { payloadBytes, isReset: unit.isReset });
  return packets;
}

function sectionPackets(pid, tableId, number, body) {
  const section = withCrc(join([tableId], u16(0xb000 | (body.length + 9)), u16(number), [0xc1, 0, 0], body));
  return packetize([], pid, join([0], section));
}

/** The association table and the map of one program, whose `streams` are `{ pid, type, language, descriptors }`. */
export function programTables(streams, { number = 1, mapPid = 0x1000, isBluRay, programs = [[number, mapPid]] } = {}) {
  const entries = streams.map((stream) => join([stream.type], u16(stream.pid), descriptorList(stream)));
  const map = join(
    u16(streams[0].pid),
    descriptorList({ descriptors: isBluRay ? [registration('HDMV')] : [] }),
    ...entries,
  );
  return join(
    ...sectionPackets(0, 0, 1, join(programs.flat().flatMap(u16))),
    ...sectionPackets(mapPid, 2, number, map),
  );
}

/** The packets of streams that have `units` and perhaps a `streamId`, in order of time. */
export function interleaveStreams(streams) {
  const timed = streams.flatMap(({ pid, streamId, units = [] }) => {
    const packets = [];
    return units.map((unit) => ({ ...unit, packets: packetize(packets, pid, pesPacket({ streamId, ...unit })) }));
  });
  return join(...timed.sort((a, b) => a.seconds - b.seconds).flatMap(({ packets }) => packets));
}

/** A whole transport stream. */
export const program = (streams, options) => join(programTables(streams, options), interleaveStreams(streams));
