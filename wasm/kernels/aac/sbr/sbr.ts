// Spectral band replication: the core's output is split into QMF bands, the low ones are copied upwards and shaped to
// a coded envelope, and all are joined again at twice the rate.
import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Floats, Span } from '../../common/span';
import { ParametricStereo } from '../ps/stereo';
import { EnvelopeAdjuster } from './adjuster';
import { ANALYSIS_HISTORY } from './analysis';
import { SbrChannelData } from './channel-data';
import { ChirpFactors } from './generator';
import { CORE_BANDS, LOOKAHEAD_SLOTS, Slot } from './matrix';
import { SbrPayload } from './payload';
import { SbrSetup } from './setup';
import { QmfOutput } from './synthesis';

@unmanaged
class SbrChannel {
  coreHistory: Floats = allocate<f32>(ANALYSIS_HISTORY);
  /** The core's bands and the made ones together, so that what spills over a frame's end stays where it belongs. */
  slots: Slot = Slot.allocateFrame();
  chirpFactors: ChirpFactors = new ChirpFactors();
  output: QmfOutput = new QmfOutput();
  /** How many bands the core gave in the latest frame. */
  coreBands: i32 = CORE_BANDS;

  constructor(
    public data: SbrChannelData,
    public adjuster: EnvelopeAdjuster,
  ) {}
}

/** The SBR of one element. A frame without a usable payload is only upsampled, so rate and delay never change. */
@unmanaged
export class Sbr {
  private payload: SbrPayload;
  private channels: Span<SbrChannel> = allocate<SbrChannel>(2);
  private isUsable: bool = false;
  private stereo: ParametricStereo | null = null;

  constructor(
    private setup: SbrSetup,
    private channelCount: i32,
  ) {
    const payload = new SbrPayload(setup, channelCount === 2);
    this.payload = payload;
    this.channels[0] = new SbrChannel(payload.left, new EnvelopeAdjuster(payload, false));
    if (channelCount === 2) this.channels[1] = new SbrChannel(payload.right, new EnvelopeAdjuster(payload, true));
  }

  get hasParametricStereo(): bool {
    return this.stereo !== null;
  }

  /** Each frame opens with this or with `skipPayload`. */
  readPayload(startBit: i32, endBit: i32, allowsPs: bool): void {
    Bits.position = startBit;
    this.isUsable = this.payload.read(endBit, allowsPs);
    const ps = this.payload.ps;
    if (!this.stereo && ps && ps.isActive) this.stereo = new ParametricStereo(ps, this.setup, this.channels[0].output);
  }

  skipPayload(): void {
    this.isUsable = false;
    this.payload.loseReferences();
  }

  /** Takes one channel's frame of the core. `clock` counts the slots of the stream before it. */
  run(channelIndex: i32, core: Floats, clock: i32, joinedLate: bool): void {
    const setup = this.setup;
    const bands = this.payload.bands;
    const channel = this.channels[channelIndex];
    const slots = channel.slots;
    const previousCoreBands = channel.coreBands;
    channel.coreBands = this.isUsable ? bands.first : CORE_BANDS;
    setup.analysis.run(core, channel.coreHistory, channel.coreBands, slots.at(LOOKAHEAD_SLOTS));
    if (this.isUsable) {
      channel.chirpFactors.update(channel.data.inverseFilteringModes, bands.noise.count);
      setup.generator.run(slots, setup.slotCount, bands, channel.data.grid, channel.chirpFactors, previousCoreBands);
      channel.adjuster.run(slots, channel.data.grid, clock, joinedLate);
    } else {
      channel.adjuster.interrupt();
    }
    const stereo = this.stereo;
    if (stereo) stereo.synthesize(slots, this.isUsable ? bands.high.last : CORE_BANDS);
    else setup.synthesis.run(slots, channel.output);
    slots.advanceFrame(setup.slotCount);
  }

  /** A single channel without parametric stereo is its own second. */
  samples(channelIndex: i32): Floats {
    const stereo = this.stereo;
    if (stereo && channelIndex === 1) return stereo.right.samples;
    return this.channels[min(channelIndex, this.channelCount - 1)].output.samples;
  }

  clearSignal(): void {
    for (let index = 0; index < this.channelCount; index++) {
      const channel = this.channels[index];
      channel.coreHistory.clear(ANALYSIS_HISTORY);
      channel.slots.clearFrame();
      channel.output.clear();
      channel.adjuster.interrupt();
    }
    const stereo = this.stereo;
    if (stereo) stereo.clearSignal();
  }
}
