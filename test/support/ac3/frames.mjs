// AC-3 and E-AC-3 frames of random, legal fields, for the tools that FFmpeg's encoder never uses.
import { repairAc3Frames } from '../../fuzz/checksums.mjs';
import { bytesOf, le } from '../chunk-files.mjs';
import { Random } from '../random.mjs';
import { BlockWriter } from './blocks.mjs';
import { FieldWriter, times } from './fields.mjs';

const MAIN_COUNTS = [2, 1, 2, 3, 3, 4, 4, 5];
const BIT_RATES_KBPS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
const TRAILER_BITS = 18;
/** A frame gets the highest coarse SNR offset at which it fits its size. */
const COARSE_OFFSETS = [36, 28, 22, 17, 13, 9, 5];
const MAX_ATTEMPTS = 500;

const DEFAULTS = {
  bsid: 16,
  acmod: 2,
  hasLfe: false,
  /** AC-3 is written at 48 or 32 kHz, in a size that it has. */
  rateCode: 0,
  frameBytes: 1024,
  dither: false,
  coupling: false,
  /** Every offset is 0, so that there are no mantissas. */
  isMuted: false,
  /** Even, and the same in every bin; or 0 for random ones. */
  exponent: 0,
  bandwidthCodes: [0, 60],
  // For E-AC-3.
  blockCount: 6,
  blockSwitching: true,
  streamType: 0,
  substreamId: 0,
  chanmap: 0,
  isHalfRate: false,
  offsetStrategy: 0,
  extension: false,
  /** 31 adds no noise. */
  blend: 31,
  hybrid: false,
  /** Only its flag. */
  enhancedCoupling: false,
  isForFfmpeg: false,
};

/** What both the frame's header and its blocks depend on. */
function planFrame(options, random) {
  const { bsid, acmod, blockCount, coupling, hybrid, isMuted } = options;
  const isEnhanced = bsid > 10;
  // FFmpeg misreads coupling that begins after block 0 of E-AC-3.
  const coupledFrom = isEnhanced ? 0 : random.below(3);
  const coupledUntil = hybrid || random.oneIn(2) ? blockCount : coupledFrom + 1 + random.below(3);
  const isCoupledIn = (block) => coupling && block >= coupledFrom && block < coupledUntil;
  const hasCouplingStrategy = (block) => block === 0 || isCoupledIn(block) !== isCoupledIn(block - 1);
  const fine = isMuted ? 0 : random.below(16);
  const newChannel = (isLfe) => {
    const isHybrid = hybrid && !random.oneIn(4);
    const strategies = times(blockCount, (block) => {
      const isSent = hasCouplingStrategy(block) || (!isHybrid && random.oneIn(3));
      return isSent ? 1 + random.below(isLfe ? 1 : 3) : 0;
    });
    return { isLfe, isHybrid, strategies, start: 0, end: 7, fine, fastGainCode: 4, deltas: [] };
  };
  const mains = times(MAIN_COUNTS[acmod], () => newChannel(false));
  return {
    ...{ ...options, isEnhanced, isCoupledIn, hasCouplingStrategy, mains, fine },
    cpl: newChannel(false),
    channels: options.hasLfe ? [...mains, newChannel(true)] : mains,
    rateShift: isEnhanced ? 0 : Math.max(bsid - 8, 0),
    levelSetCount: acmod === 0 ? 2 : 1,
    hasAllocationCodes: !isEnhanced || random.oneIn(2),
    hasFastGains: random.oneIn(2),
  };
}

function writePlainHeader(out, { bsid, acmod, hasLfe, rateCode, frameBytes, levelSetCount }) {
  out.put(0, 16);
  out.put(rateCode, 2);
  out.put(2 * BIT_RATES_KBPS.indexOf(frameBytes / (4 + rateCode)), 6);
  out.put(bsid, 5);
  out.any(3);
  out.put(acmod, 3);
  for (const isSent of [acmod > 2 && acmod % 2, acmod >= 4, acmod === 2]) if (isSent) out.any(2);
  out.put(hasLfe);
  for (let set = 0; set < levelSetCount; set++) {
    out.any(5);
    for (const bitCount of [8, 8, 7]) out.optional(bitCount);
  }
  out.any(2);
  for (const bitCount of [14, 14]) out.optional(bitCount);
}

function writeEnhancedHeader(out, frame) {
  const { acmod, streamType, blockCount, levelSetCount, isHalfRate, rateCode, chanmap } = frame;
  out
    .write(streamType, 2)
    .write(frame.substreamId, 3)
    .write(frame.frameBytes / 2 - 1, 11);
  out.put(isHalfRate ? 12 + rateCode : 4 * rateCode + [1, 2, 3, 6].indexOf(blockCount), 4);
  out.write(acmod, 3).write(frame.hasLfe, 1).write(frame.bsid, 5);
  for (let set = 0; set < levelSetCount; set++) {
    out.any(5);
    out.optional(8);
  }
  if (streamType === 1 && out.put(chanmap > 0)) out.put(chanmap, 16);
  if (out.maybe()) writeMixingData(out, frame);
  if (out.maybe()) {
    out.any(5 + (acmod === 2 ? 4 : 0) + (acmod >= 6 ? 2 : 0));
    for (let set = 0; set < levelSetCount; set++) out.optional(8);
    if (!isHalfRate) out.put(0);
  }
  if (streamType === 0 && blockCount < 6) out.any(1);
  if (streamType === 2 && (blockCount === 6 || out.maybe())) out.any(6);
}

function writeMixingData(out, { acmod, hasLfe, streamType, blockCount, levelSetCount }) {
  out.any((acmod > 2 ? 2 : 0) + (acmod > 2 && acmod % 2 ? 6 : 0) + (acmod >= 4 ? 6 : 0));
  if (hasLfe) out.optional(5);
  if (streamType !== 0) return;
  for (let set = 0; set <= levelSetCount; set++) out.optional(6);
  const mixdef = out.any(2);
  if (mixdef === 3) out.anyBytes(out.between(0, 3, 5) + 2);
  else out.any([0, 5, 12][mixdef]);
  if (acmod < 2) for (let set = 0; set < levelSetCount; set++) out.optional(14);
  if (!out.maybe()) return;
  if (blockCount === 1) out.any(5);
  else for (let block = 0; block < blockCount; block++) out.optional(5);
}

function writeFrameParameters(out, frame) {
  const { blockCount, mains, cpl, channels, hybrid, isCoupledIn } = frame;
  const blocks = times(blockCount, (block) => block);
  if (blockCount === 6) out.write(1, 1).write(hybrid, 1);
  out.put(frame.offsetStrategy, 2);
  const hasTransientData = out.maybe();
  for (const flag of [frame.blockSwitching, true, frame.hasAllocationCodes, frame.hasFastGains, true, true])
    out.put(flag);
  const hasNotches = out.maybe();
  if (frame.acmod > 1) {
    for (const block of blocks)
      if (block === 0 || out.put(frame.hasCouplingStrategy(block))) out.put(isCoupledIn(block));
  }
  for (const block of blocks) {
    for (const { strategies } of isCoupledIn(block) ? [cpl, ...mains] : mains) out.put(strategies[block], 2);
  }
  if (frame.hasLfe) for (const strategy of channels.at(-1).strategies) out.put(strategy);
  if (frame.streamType === 0 && (blockCount === 6 || out.maybe())) out.any(5 * mains.length);
  for (const { strategies, isHybrid } of hybrid ? [...(frame.coupling ? [cpl] : []), ...channels] : []) {
    if (!strategies.slice(1).some(Boolean)) out.put(isHybrid);
  }
  if (frame.offsetStrategy === 0) out.write(frame.coarse, 6).write(frame.fine, 4);
  if (hasTransientData) for (const _ of mains) out.optional(18);
  if (hasNotches) for (const _ of mains) out.optional(5);
  if (blockCount > 1 && out.maybe())
    for (const _ of blocks.slice(1)) out.any(4 + Math.ceil(Math.log2(frame.frameBytes / 2)));
}

/** One frame, which depends on nothing but the arguments. `DEFAULTS` lists the options. */
export function syncFrame(seed, options = {}) {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const out = new FieldWriter(new Random(seed, Math.floor(attempt / COARSE_OFFSETS.length)));
    const coarse = options.isMuted ? 0 : COARSE_OFFSETS[attempt % COARSE_OFFSETS.length];
    const frame = planFrame({ ...DEFAULTS, ...options, coarse }, out.random);
    out.put(0x0b77, 16);
    (frame.isEnhanced ? writeEnhancedHeader : writePlainHeader)(out, frame);
    if (out.maybe()) out.anyBytes(out.between(0, 3, 6) + 1);
    if (frame.isEnhanced) writeFrameParameters(out, frame);
    const blocks = new BlockWriter(out, frame);
    for (let block = 0; block < frame.blockCount; block++) blocks.write(block);
    if (blocks.hasEmptyHybridBin || out.bitCount + TRAILER_BITS > 8 * frame.frameBytes) continue;
    const bytes = Buffer.concat([out.bytes], frame.frameBytes);
    repairAc3Frames(bytes);
    return bytes;
  }
  throw new Error('No such frame fits its size');
}

/** For each stretch of time, a frame of each of the substreams, whose options are given in their order. */
export const packetsOf = (count, ...substreams) =>
  times(count, (index) =>
    Buffer.concat(substreams.map((options, place) => syncFrame(100 * index + (options.seed ?? place), options))),
  );

export const streamOf = (count, ...substreams) => Buffer.concat(packetsOf(count, ...substreams));

export const byteSwapped = (bytes) => Buffer.from(bytes).swap16();

/** IEC 61937. The types are 1 for AC-3, 21 for E-AC-3, 3 for a pause and 0 for nothing. */
export function burst(type, payload, periodBytes = type === 21 ? 24_576 : 6144) {
  const words = [0xf872, 0x4e1f, type, payload.length * (type === 21 ? 1 : 8)];
  return Buffer.concat([bytesOf(words.map(le.u16)), byteSwapped(payload)], periodBytes);
}
