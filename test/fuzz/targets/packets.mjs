// Damaged packets and setup data, straight into an AudioCodec, with no demuxer to weed them out.
import { AudioCodec, BufferFlags, getCapabilities } from 'decant-audio';
import { randomPacket } from '../../codecs/vorbis-random-packet.mjs';
import { randomSetup } from '../../codecs/vorbis-random-setup.mjs';
import { formatOf, times } from '../../codecs/vorbis-writer.mjs';
import { fill } from '../../support/codec.mjs';
import { repairAc3Frames, repairFlacPacket } from '../checksums.mjs';
import { damagedFile, pickSample } from '../corpus.mjs';
import { mutate } from '../mutations.mjs';
import { checkFinite, checkRefusal, MAX_CASE_SAMPLES } from '../verdicts.mjs';

const MAX_PACKETS = 48;
const ODD_FLAGS = ['LOST', 'DISCARD', 'INCOMPLETE_FRAME', 'CODEC_DATA'].map((name) => BufferFlags[name]);
const ODD_NUMBERS = [0, 1, 2, 3, 4, 7, 8, 9, 12, 24, 32, 33, 64, 255, 8000, 48_000, 65_535, 96_000, 1_536_000, 2 ** 31];

/** Here the caller hands over the damaged data, so any of it may be called a wrong argument. */
const blamedArguments = /./;

/** Gives the codec all the packets, and checks what comes back. */
function feed(codec, packets) {
  let [next, sampleCount] = [0, 0];
  return new Promise((resolve, reject) => {
    codec.registerCallback({
      onNeedInputBuffer(index, buffer) {
        const packet = packets[next++];
        fill(buffer, packet && { ...packet, data: packet.data.subarray(0, buffer.data.length) });
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { data, attr }) {
        checkFinite(new Float32Array(data.buffer, data.byteOffset + attr.offset, attr.size / 4));
        sampleCount += attr.size / 4;
        codec.freeOutputBuffer(index);
        if (attr.flags & BufferFlags.EOS || sampleCount > MAX_CASE_SAMPLES) resolve();
      },
      onStreamChanged() {},
      onError(error) {
        try {
          // `UNKNOWN` wraps what a callback above threw.
          if (error.code === 'UNKNOWN' || !codec.isValid()) throw error.code === 'UNKNOWN' ? error.cause : error;
          checkRefusal(error, blamedArguments);
        } catch (thrown) {
          reject(thrown);
        }
      },
    });
    codec.start().catch(reject);
  });
}

async function play(decoderName, format, packets) {
  const codec = AudioCodec.createByName(decoderName);
  try {
    codec.configure({ ...format, sampleFormat: 'f32' });
    await feed(
      codec,
      packets.filter(({ data }) => data.length > 0),
    );
  } finally {
    await codec.destroy();
  }
}

const pickDecoder = ({ track }, random) =>
  random.pick(getCapabilities().filter(({ mime, available }) => available && mime === track.mime)).name;

/** Encrypted packets go in as they are, and serve as noise. */
function somePackets({ packets }, random) {
  const start = random.oneIn(2) ? 0 : random.below(packets.length);
  return packets.slice(start, start + MAX_PACKETS).map(({ cencInfo, ...packet }) => packet);
}

function damagedFormat(format, random) {
  const names = Object.keys(format).filter((name) => format[name] instanceof Uint8Array);
  if (names.length > 0 && !random.oneIn(5)) {
    const name = random.pick(names);
    return { ...format, [name]: mutate(format[name], random) };
  }
  const name = random.pick(Object.keys(format).filter((key) => typeof format[key] === 'number'));
  return { ...format, [name]: random.pick(ODD_NUMBERS) };
}

function damagedPacket(packet, sample, stranger, random) {
  if (random.oneIn(30)) return { ...packet, flags: random.pick(ODD_FLAGS) };
  if (random.oneIn(30)) return { ...packet, pts: random.pick([-1, 1]) * random.size(2 ** 52) };
  if (random.oneIn(20)) return { ...packet, data: random.pick(stranger.packets).data };
  const data = mutate(packet.data, random, { donor: random.pick(sample.packets).data });
  if (sample.codec === 'flac' && !random.oneIn(8)) repairFlacPacket(data);
  if (sample.codec?.endsWith('ac3') && !random.oneIn(8)) repairAc3Frames(data);
  return { ...packet, data };
}

async function packets(random, sample) {
  const stranger = await pickSample(random, sample.name.split('/')[0]);
  const rarity = random.size(8);
  const damage = (packet) => (random.oneIn(rarity) ? damagedPacket(packet, sample, stranger, random) : packet);
  await play(pickDecoder(sample, random), sample.track.format, somePackets(sample, random).map(damage));
}

async function setup(random, sample) {
  await play(pickDecoder(sample, random), damagedFormat(sample.track.format, random), somePackets(sample, random));
}

/** The decoder `ogg-opus` takes a file's bytes, cut anywhere. */
async function oggOpus(random, sample, keep) {
  const bytes = keep(damagedFile(sample, random));
  const chunks = [];
  for (let start = 0; start < bytes.length; start += chunks.at(-1).data.length) {
    chunks.push({ data: bytes.subarray(start, start + random.size(16_384)) });
  }
  await play('ogg-opus', { sampleRate: 48_000, channelCount: sample.channelCount }, chunks);
}

/** Numbers that no encoder would choose, and that a changed byte seldom leaves legal. */
function strainVorbisSetup({ books, floors, residues, mappings, channelCount }, random) {
  const extreme = (bitCount) => random.pick([0, 2 ** bitCount - 1, random.size(2 ** bitCount - 1)]);
  const strains = [
    () => Object.assign(random.pick(residues), { type: random.below(3), partitionSize: random.size(70) }),
    () => Object.assign(random.pick(residues), { begin: extreme(24) }),
    () => Object.assign(random.pick(residues), { end: extreme(24), partitionSize: extreme(24) + 1 }),
    () => Object.assign(random.pick(residues), { classbook: random.below(books.length) }),
    () => Object.assign(random.pick(books), { dimensions: extreme(16) }),
    () => Object.assign(random.pick(books).lookup ?? {}, { delta: [extreme(21), extreme(10) - 788] }),
    () => Object.assign(random.pick(floors), { order: extreme(8), amplitudeOffset: extreme(8) }),
    () => Object.assign(random.pick(floors), { rate: extreme(16), mapSize: extreme(16), amplitudeBits: extreme(6) }),
    () => Object.assign(random.pick(mappings), { mux: times(channelCount, () => 0) }),
  ];
  for (let count = random.below(4); count > 0; count--) random.pick(strains)();
}

/** The kernel has no bounds checks, and the fixtures use little of what a Vorbis setup can ask of it. */
async function vorbis(random) {
  const isWide = random.oneIn(20);
  const blockExponents = times(2, () => 6 + random.below(isWide ? 3 : 8)).sort((a, b) => a - b);
  const channelCount = random.size(isWide ? 255 : 4);
  const vorbisSetup = randomSetup(random, { floorType: random.below(2), channelCount, blockExponents });
  const sound = times(2, () => randomPacket(vorbisSetup, random));
  strainVorbisSetup(vorbisSetup, random);
  const format = formatOf(vorbisSetup);
  if (random.oneIn(3)) format.setupHeader = mutate(format.setupHeader, random);
  const somePacket = () => {
    const data = random.oneIn(2) ? mutate(random.pick(sound), random) : random.bytes(random.size(8000));
    if (!random.oneIn(10)) data[0] &= ~1;
    return random.oneIn(20) ? { data, flags: BufferFlags.LOST } : { data };
  };
  await play('vorbis', format, times(MAX_PACKETS, somePacket));
}

export const PACKET_TARGETS = {
  vorbis: { blamedArguments, run: vorbis, needsNoSample: true },
  packets: { blamedArguments, run: packets },
  setup: { blamedArguments, run: setup },
  'ogg-opus': { blamedArguments, run: oggOpus, accepts: ({ name }) => name.endsWith('.opus') },
};
