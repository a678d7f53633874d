import { Bits } from '../../common/bits';
import { PsData } from '../ps/data';
import { readEscapedCount } from '../syntax/escaped-count';
import { MAX_NOISE_BANDS, SbrBands } from './bands';
import { SbrChannelData } from './channel-data';
import { SbrHeader } from './header';
import { SbrSetup } from './setup';

const PS_EXTENSION = 2;
const NO_SETTINGS = -1;

/** Reads the SBR payloads of one element, and keeps what they have said. */
@unmanaged
export class SbrPayload {
  header: SbrHeader = new SbrHeader();
  bands: SbrBands;
  left: SbrChannelData;
  /** The same as `left` for a single channel. */
  right: SbrChannelData;
  /** Whether `left` carries the level of both channels, and `right` their balance. */
  isCoupled: bool = false;
  /** Counts the headers that changed the frequency bands. */
  resetCount: i32 = 0;
  /** Null until parametric stereo first appears. */
  ps: PsData | null = null;
  private bandSettings: i32 = NO_SETTINGS;
  private limiterDensity: i32 = NO_SETTINGS;

  constructor(
    private setup: SbrSetup,
    private isPair: bool,
  ) {
    const bands = new SbrBands();
    const left = new SbrChannelData(bands);
    this.bands = bands;
    this.left = left;
    this.right = isPair ? new SbrChannelData(bands) : left;
  }

  /** Reads from the header flag on. False if the frame cannot be reconstructed, for want of a header or by a fault. */
  read(endBit: i32, allowsPs: bool): bool {
    if (Bits.flag()) this.readHeader();
    if (this.bandSettings === NO_SETTINGS) return false;
    const hasValidGrids = this.isPair ? this.readPair() : this.readSingle();
    if (!hasValidGrids || !this.readExtensions(endBit, allowsPs)) {
      this.loseReferences();
      return false;
    }
    return this.left.isSound && this.right.isSound;
  }

  loseReferences(): void {
    this.left.loseReferences();
    this.right.loseReferences();
  }

  private readHeader(): void {
    const header = this.header;
    header.read();
    if (header.bandSettings !== this.bandSettings) {
      this.bandSettings = NO_SETTINGS;
      this.limiterDensity = NO_SETTINGS;
      if (!this.bands.build(header, this.setup.sampleRate)) {
        this.loseReferences();
        return;
      }
      this.bandSettings = header.bandSettings;
      this.resetCount++;
    }
    if (header.limiterBands !== this.limiterDensity) this.bands.buildLimiterTable(header.limiterBands);
    this.limiterDensity = header.limiterBands;
  }

  private readGrid(channel: SbrChannelData): bool {
    return channel.grid.read(this.setup.slotCount, this.header.isCoarse);
  }

  private readSingle(): bool {
    const channel = this.left;
    if (Bits.flag()) Bits.skip(4);
    if (!this.readGrid(channel)) return false;
    channel.readDirections();
    channel.readModes();
    channel.readEnvelopes(this.setup.levelCodes);
    channel.readNoiseFloors(this.setup.levelCodes);
    channel.readSinusoids();
    return true;
  }

  private readPair(): bool {
    const left = this.left;
    const right = this.right;
    const levelCodes = this.setup.levelCodes;
    if (Bits.flag()) Bits.skip(8);
    this.isCoupled = Bits.flag();
    if (!this.readGrid(left)) return false;
    if (this.isCoupled) right.grid.follow(left.grid);
    else if (!this.readGrid(right)) return false;
    left.readDirections();
    right.readDirections();
    left.readModes();
    if (this.isCoupled) {
      right.inverseFilteringModes.copyFrom(left.inverseFilteringModes, MAX_NOISE_BANDS);
      left.readEnvelopes(levelCodes);
      left.readNoiseFloors(levelCodes);
      right.readEnvelopes(this.setup.balanceCodes);
      right.readNoiseFloors(this.setup.balanceCodes);
    } else {
      right.readModes();
      left.readEnvelopes(levelCodes);
      right.readEnvelopes(levelCodes);
      left.readNoiseFloors(levelCodes);
      right.readNoiseFloors(levelCodes);
    }
    left.readSinusoids();
    right.readSinusoids();
    return true;
  }

  /** False if the payload, with or without them, runs past its end. */
  private readExtensions(payloadEndBit: i32, allowsPs: bool): bool {
    const byteCount = Bits.flag() ? readEscapedCount(4) : 0;
    const endBit = Bits.position + 8 * byteCount;
    if (endBit > payloadEndBit) return false;
    // Any other extension takes all the rest.
    if (byteCount > 0 && allowsPs && Bits.read(2) === PS_EXTENSION) {
      if (!this.ps) this.ps = new PsData(this.setup.slotCount);
      changetype<PsData>(this.ps).read(endBit);
    }
    return true;
  }
}
