// Decodes one whole Monkey's Audio frame, so that nothing is heard before its CRC has passed. Each stage takes a batch
// at a time, which stays in the cache.
import { Bits } from '../common/bits';
import { Heap } from '../common/heap';
import { Fault } from '../common/packet-fault';
import { CRC_START, packWavBytes, updateCrc } from './crc';
import { BATCH_FRAMES, createCascade, Filter } from './filter';
import { predictMono, predictStereo, resetPredictors } from './predictor';
import { chooseCode, isRangeBroken, isRangeCutShort, RiceState, readResiduals, startRangeDecoder } from './residual';

const SAMPLE_BYTES: u32 = 4;
const LEFT_SILENT: u32 = 1;
const RIGHT_SILENT: u32 = 2;
const PSEUDO_STEREO: u32 = 4;

const firstRice = changetype<RiceState>(memory.data(offsetof<RiceState>()));
const secondRice = changetype<RiceState>(memory.data(offsetof<RiceState>()));

let version: u32 = 0;
let level: u32 = 0;
let bitsPerSample: u32 = 0;
let firstCascade: Filter | null = null;
let secondCascade: Filter | null = null;
let packet: usize = 0;
let packetBytes: u32 = 0;
let frameCount: u32 = 0;
let channelCount: u32 = 0;
/** Holds a batch's interleaved residuals, and later its WAV bytes. */
let batch: usize = 0;
let output: usize = 0;

export function configure(fileVersion: u32, compressionLevel: u32, bitDepth: u32): void {
  version = fileVersion;
  level = compressionLevel;
  bitsPerSample = bitDepth;
  chooseCode(version);
}

/** Makes room for a frame's bytes and its samples, and returns where to put the bytes. */
export function reserve(byteCount: u32, frames: u32, channels: u32): usize {
  packetBytes = byteCount;
  frameCount = frames;
  channelCount = channels;
  Heap.releaseAll();
  Bits.reserve(byteCount);
  packet = Heap.take(byteCount);
  firstCascade = createCascade(level);
  secondCascade = createCascade(level);
  batch = Heap.take(2 * BATCH_FRAMES * SAMPLE_BYTES);
  output = Heap.take(channels * frames * SAMPLE_BYTES);
  return packet;
}

export function channelAddress(channel: u32): usize {
  return output + channel * frameCount * SAMPLE_BYTES;
}

function resetCascade(cascade: Filter | null): void {
  if (!cascade) return;
  cascade.reset();
  resetCascade(cascade.next);
}

function runCascade(cascade: Filter | null, samples: usize, frames: u32, strideBytes: u32, isWide: bool): void {
  if (!cascade) return;
  cascade.run(samples, frames, strideBytes, version, isWide);
  runCascade(cascade.next, samples, frames, strideBytes, isWide);
}

/** How many channels are coded: none for silence, one for mono or for two that are the same. */
function codedChannelsFor(flags: u32): u32 {
  const silent = channelCount === 1 ? LEFT_SILENT : LEFT_SILENT | RIGHT_SILENT;
  if ((flags & silent) === silent) return 0;
  return flags & PSEUDO_STEREO ? 1 : channelCount;
}

/** `right` is 0 for mono. */
function decodeBatch(codedChannels: u32, frames: u32, left: usize, right: usize, isWide: bool): void {
  if (codedChannels === 2) {
    readResiduals(batch, 2 * frames, firstRice, secondRice);
    runCascade(firstCascade, batch, frames, 2 * SAMPLE_BYTES, isWide);
    runCascade(secondCascade, batch + SAMPLE_BYTES, frames, 2 * SAMPLE_BYTES, isWide);
    predictStereo(batch, frames, left, right, version, isWide);
    return;
  }
  if (codedChannels === 1) {
    readResiduals(batch, frames, firstRice, firstRice);
    runCascade(firstCascade, batch, frames, SAMPLE_BYTES, isWide);
    predictMono(batch, frames, left, version, isWide);
  } else {
    memory.fill(left, 0, frames * SAMPLE_BYTES);
  }
  if (right) memory.copy(right, left, frames * SAMPLE_BYTES);
}

function startFrame(): void {
  startRangeDecoder();
  firstRice.reset();
  secondRice.reset();
  resetCascade(firstCascade);
  resetCascade(secondCascade);
  resetPredictors();
}

/**
 * The frame begins `skipBytes` into the first word. `isWide` chooses the arithmetic of the encoders that keep the sums
 * of loud 24-bit audio in 64 bits.
 */
export function decode(skipBytes: u32, isWide: bool): Fault {
  Bits.openWords(packet, packetBytes >> 2);
  Bits.skip(skipBytes * 8);
  const hasFlags = Bits.flag();
  const storedCrc = Bits.unsigned(31);
  const codedChannels = codedChannelsFor(hasFlags ? Bits.unsigned(32) : 0);
  if (Bits.overran) return Fault.CutShort;
  startFrame();

  let crc = CRC_START;
  for (let doneFrames: u32 = 0; doneFrames < frameCount; doneFrames += BATCH_FRAMES) {
    const frames = min(frameCount - doneFrames, BATCH_FRAMES);
    const left = channelAddress(0) + doneFrames * SAMPLE_BYTES;
    const right = channelCount === 2 ? channelAddress(1) + doneFrames * SAMPLE_BYTES : 0;
    decodeBatch(codedChannels, frames, left, right, isWide);
    if (isRangeCutShort()) return Fault.CutShort;
    if (isRangeBroken()) return Fault.Malformed;
    crc = updateCrc(crc, batch, packWavBytes(left, right, frames, bitsPerSample >> 3, batch));
  }
  return ~crc >> 1 === storedCrc ? Fault.None : Fault.WrongChecksum;
}
