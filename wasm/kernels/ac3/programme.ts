// The frames of one stretch of time: one of independent substream 0, its dependent substreams, which replace its channels
// or add others, and the frames of other programmes, which are passed over.
import { Bits } from '../common/bits';
import { passesCrc } from '../common/crc16';
import { allocate } from '../common/heap';
import { decodeBlock } from './block';
import { channels } from './channel';
import { Fault } from './fault';
import { Outlet } from './filterbank';
import { LOCATION_COUNT, locationIn } from './locations';
import { readFrameParameters } from './syntax/frame';
import { Header, readStreamInfo, readSyncInfo, StreamType } from './syntax/header';

const MAX_OUTPUT_CHANNELS = 8;
const SYNC_WORD_BYTES = 2;

/** By location. */
export const outlets = allocate<Outlet>(LOCATION_COUNT);
for (let location = 0; location < LOCATION_COUNT; location++) outlets[location] = new Outlet();

/** What `readProgramme` found. */
export class Programme {
  static byteCount: i32 = 0;
  static blockCount: i32 = 0;
  static sampleRate: i32 = 0;
  /** A bit for each outlet whose spectra are set. 0 if the independent frame did not decode. */
  static locations: i32 = 0;
  /** Those of them that the independent frame has. */
  static coreLocations: i32 = 0;
  /** Those that damaged dependent frames seem to have. */
  static lostLocations: i32 = 0;
}

/**
 * Sets the outlets' spectra, and leaves alone all that the next frames depend on. Returns the first fault. It overwrites
 * the bytes that it takes, and the 15 after the last must be readable.
 */
export function readProgramme(start: usize, availableBytes: i32, firstBlockNumber: i32): Fault {
  Programme.byteCount = availableBytes;
  Programme.locations = 0;
  Programme.lostLocations = 0;
  if (!readSyncInfo(start, availableBytes)) return Fault.NoHeader;
  Programme.blockCount = Header.blockCount;
  Programme.sampleRate = Header.sampleRate;
  let offset = Header.frameBytes;
  let fault = Header.opensPacket ? openFrame(start, availableBytes) : Fault.NoIndependentFrame;
  if (fault === Fault.None) fault = decodeFrame(firstBlockNumber);
  Programme.coreLocations = Programme.locations;

  let isWanted = fault === Fault.None;
  for (; readSyncInfo(start + offset, availableBytes - offset); offset += Header.frameBytes) {
    if (Header.opensPacket) {
      Programme.byteCount = offset;
      return fault;
    }
    let outcome = openFrame(start + offset, availableBytes - offset);
    const locations = frameLocations();
    // What a substream would add beyond the limit is in the mix of those before it.
    const fits = popcnt(Programme.locations | Programme.lostLocations | locations) <= MAX_OUTPUT_CHANNELS;
    if (Header.streamType !== StreamType.Dependent || !fits) isWanted = false;
    if (isWanted && outcome === Fault.None) outcome = decodeFrame(firstBlockNumber);
    if (isWanted && outcome !== Fault.None) Programme.lostLocations |= locations;
    if (fault === Fault.None) fault = outcome;
  }
  for (; offset < availableBytes && fault === Fault.None; offset++) {
    // Zeros are padding. Anything else was a frame.
    if (load<u8>(start + offset) !== 0) fault = Fault.NoHeader;
  }
  return fault;
}

/** Reads the header, as far as it is there, and checks the frame. */
function openFrame(frame: usize, availableBytes: i32): Fault {
  Bits.openBytes(frame, min(Header.frameBytes, availableBytes), 0);
  readStreamInfo();
  if (Header.frameBytes > availableBytes) return Fault.CutShort;
  // This covers `crc1` too, which serves decoders that begin before they have the whole frame.
  return passesCrc(frame + SYNC_WORD_BYTES, Header.frameBytes - SYNC_WORD_BYTES) ? Fault.None : Fault.WrongChecksum;
}

/** 0 if the map does not have one location for each channel. */
function frameLocations(): i32 {
  let locations = 0;
  for (let index = 0; index < Header.channelCount; index++) {
    const location = locationIn(Header.chanmap, index);
    if (location < 0) return 0;
    locations |= 1 << location;
  }
  return locationIn(Header.chanmap, Header.channelCount) < 0 ? locations : 0;
}

function decodeFrame(firstBlockNumber: i32): Fault {
  const locations = frameLocations();
  const isInStep = Header.blockCount === Programme.blockCount && Header.sampleRate === Programme.sampleRate;
  if (locations === 0 || !isInStep || !readFrameParameters()) return Fault.Malformed;
  for (let block = 0; block < Header.blockCount; block++) {
    const fault = decodeBlock(block, firstBlockNumber + block);
    if (fault !== Fault.None) return fault;
  }
  for (let index = 0; index < Header.channelCount; index++) {
    const channel = channels[1 + index];
    const outlet = outlets[locationIn(Header.chanmap, index)];
    const spare = outlet.spectra;
    outlet.spectra = channel.spectra;
    outlet.switchedBlocks = channel.switchedBlocks;
    channel.spectra = spare;
  }
  Programme.locations |= locations;
  return Fault.None;
}
